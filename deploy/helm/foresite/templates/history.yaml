{{- if .Values.history.enabled }}
{{- $id := list . "history" }}
{{- $values := mergeOverwrite (deepCopy .Values.services) (deepCopy .Values.history) }}
{{- $_ := unset $values "tlsSecret" }}
{{- /* The kubelet would hand the logs over to that group. */}}
{{- $_ := unset ($values.podSecurityContext | default dict) "fsGroup" }}
{{- $claim := required "history.claim is required: the PersistentVolumeClaim that holds the logs" $values.claim }}
{{- /* Ingest sorts the rows in /tmp. */}}
{{- $workload := dict "root" . "component" "history" "group" "services" "values" $values "labels" (include "foresite.selector" $id)
  "args" (list "ingest" "--history" "/var/log/history")
  "mounts" (list (dict "name" "logs" "mountPath" "/var/log/history" "subPath" $values.subPath "readOnly" true) (dict "name" "tmp" "mountPath" "/tmp"))
  "volumes" (list (dict "name" "logs" "persistentVolumeClaim" (dict "claimName" $claim "readOnly" true)) (dict "name" "tmp" "emptyDir" dict)) }}
{{- $metadata := include "foresite.podMetadata" $workload }}
{{- $pod := include "foresite.pod" $workload }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- /* A Job cannot be changed, so a changed one gets another name. */}}
  name: {{ include "foresite.name" . }}-history-{{ print $metadata $pod | sha256sum | trunc 8 }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "foresite.labels" $id | nindent 4 }}
spec:
  {{- /* Another attempt sends the same rows under the same identities, so each counts once. */}}
  backoffLimit: 3
  template:
    metadata: {{- $metadata | nindent 6 }}
    spec:
      restartPolicy: Never
      {{- $pod | nindent 6 }}
{{- end }}
