{{- if .Values.trial.enabled }}
{{- $id := list . "origin" }}
{{ include "foresite.trialService" (list . "origin" 8080) }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "foresite.metadata" $id | nindent 2 }}
spec:
  replicas: 1
  selector:
    matchLabels: {{- include "foresite.selector" $id | nindent 6 }}
  template:
    metadata:
      labels: {{- include "foresite.selector" $id | nindent 8 }}
    spec:
      {{- include "foresite.confinedPod" (list . .Values.services.podSecurityContext) | nindent 6 }}
      containers:
        - name: foresite
          {{- include "foresite.image" (list . dict) | nindent 10 }}
          args: [sample-origin, "--listen=0.0.0.0:8080"]
          {{- include "foresite.serving" (dict "component" "origin" "port" 8080 "values" dict) | nindent 10 }}
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 256Mi}
          {{- include "foresite.confinedContainer" . | nindent 10 }}
{{- end }}
