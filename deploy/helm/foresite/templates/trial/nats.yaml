{{- if .Values.trial.enabled }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "foresite.metadata" (list . "nats") | nindent 2 }}
data:
  nats.conf: |
    {{- include "foresite.linkedFile" (list . "files/nats.conf") | nindent 4 }}
---
{{ include "foresite.trialService" (list . "nats" 4222) }}
---
{{ include "foresite.trialBroker" (list . "nats") }}
      containers:
        - name: nats
          image: {{ quote .Values.trial.natsImage }}
          args: [--config, /etc/trial/nats.conf]
          ports:
            - {name: client, containerPort: 4222}
            - {name: monitor, containerPort: 8222}
          readinessProbe:
            httpGet: {path: /healthz, port: monitor}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
          {{- include "foresite.confinedContainer" . | nindent 10 }}
          volumeMounts:
            - {name: config, mountPath: /etc/trial, readOnly: true}
            - {name: data, mountPath: /var/lib/nats}
{{- end }}
