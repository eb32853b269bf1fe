{{- define "foresite.kafkaContainer" -}}
image: {{ quote .Values.trial.kafkaImage }}
resources:
  requests: {cpu: 250m, memory: 1Gi}
  limits: {memory: 1Gi}
{{ include "foresite.confinedContainer" . }}
volumeMounts:
  - {name: config, mountPath: /etc/trial, readOnly: true}
  - {name: data, mountPath: /var/lib/kafka/data}
  - {name: tmp, mountPath: /tmp}
{{- end -}}

{{- if .Values.trial.enabled }}
{{- $address := first (include "foresite.brokers" . | fromJson).kafka.addresses }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "foresite.metadata" (list . "kafka") | nindent 2 }}
data:
  server.properties: |
    {{- include "foresite.linkedFile" (list . "files/server.properties") | replace "kafka:9092" $address | nindent 4 }}
---
{{ include "foresite.trialService" (list . "kafka" 9092) }}
---
{{ include "foresite.trialBroker" (list . "kafka") }}
      {{- /* Java is started directly, since the image's own script writes under /opt. */}}
      initContainers:
        - name: format
          command: [java, -cp, /opt/kafka/libs/*, kafka.tools.StorageTool]
          args: [format, --ignore-formatted, --cluster-id, Zm9yZXNpdGUtdHJpYWwtMQ, --config, /etc/trial/server.properties]
          {{- include "foresite.kafkaContainer" . | nindent 10 }}
      containers:
        - name: kafka
          command: [java, -Xmx512m, -Dlog4j2.level=WARN, -cp, /opt/kafka/libs/*, kafka.Kafka]
          args: [/etc/trial/server.properties]
          ports:
            - {name: client, containerPort: 9092}
          readinessProbe:
            tcpSocket: {port: client}
          {{- include "foresite.kafkaContainer" . | nindent 10 }}
{{- end }}
