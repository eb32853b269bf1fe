{{- $name := include "foresite.name" . }}
{{- $labels := include "foresite.labels" (list . "monitoring") | fromYaml }}
{{- with .Values.podMonitor }}
{{- if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{ merge dict $labels .labels | toJson }}
spec:
  selector: {{- include "foresite.selectComponents" (list $ (list "ingest" "forecaster" "placer" "router" "node")) | nindent 4 }}
  {{- /* A pod's port has one of these two names. The alerts need the series' own `service` label. */}}
  podMetricsEndpoints:
    - {port: http, interval: {{ .interval }}, honorLabels: true}
    - {port: https, interval: {{ .interval }}, honorLabels: true, scheme: https, tlsConfig: {{ toJson .tlsConfig }}}
{{- end }}
{{- end }}
{{- with .Values.prometheusRule }}
{{- if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{ merge dict $labels .labels | toJson }}
spec: {{- include "foresite.linkedFile" (list $ "files/alerts.yaml") | nindent 2 }}
{{- end }}
{{- end }}
{{- with .Values.dashboard }}
{{- if .enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}-dashboard
  namespace: {{ .namespace | default $.Release.Namespace | quote }}
  labels: {{ merge dict $labels .labels | toJson }}
  annotations: {{ toJson .annotations }}
data:
  foresite.json: |
    {{- include "foresite.linkedFile" (list $ "files/dashboard.json") | nindent 4 }}
{{- end }}
{{- end }}
