{{/* (list ROOT COMPONENT PORT) */}}
{{- define "foresite.trialService" -}}
{{- $id := initial . -}}
apiVersion: v1
kind: Service
metadata: {{- include "foresite.metadata" $id | nindent 2 }}
spec:
  selector: {{- include "foresite.selector" $id | nindent 4 }}
  ports:
    - {name: client, port: {{ last . }}, targetPort: {{ last . }}}
{{- end -}}

{{/* (list ROOT COMPONENT): a broker's StatefulSet, up to its containers. Its data goes when the release does. */}}
{{- define "foresite.trialBroker" -}}
{{- $root := first . -}}
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "foresite.metadata" . | nindent 2 }}
spec:
  replicas: 1
  serviceName: {{ include "foresite.name" $root }}-{{ last . }}
  persistentVolumeClaimRetentionPolicy: {whenDeleted: Delete}
  selector:
    matchLabels: {{- include "foresite.selector" . | nindent 6 }}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $root.Values.trial.storageClassName }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: 10Gi}
  template:
    metadata:
      labels: {{- include "foresite.selector" . | nindent 8 }}
    spec:
      {{- include "foresite.confinedPod" (list $root (dict "runAsUser" 1000 "runAsGroup" 1000 "fsGroup" 1000)) | nindent 6 }}
      volumes:
        - name: config
          configMap: {name: {{ include "foresite.name" $root }}-{{ last . }}}
        - name: tmp
          emptyDir: {}
{{- end -}}
