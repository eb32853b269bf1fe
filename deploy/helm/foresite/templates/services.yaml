{{- /* The services read the topology at their start, so a change to it rolls them. */ -}}
{{- $annotations := dict "checksum/topology" ((include "foresite.model" . | fromJson).topology | toJson | sha256sum) }}
{{- range $component := list "ingest" "forecaster" "placer" "router" }}
{{- $id := list $ $component }}
{{- $values := mergeOverwrite (deepCopy $.Values.services) (get $.Values $component) }}
{{- $workload := dict "root" $ "component" $component "group" "services" "values" $values "annotations" $annotations
  "name" (printf "%s-%s" (include "foresite.name" $) $component)
  "labels" (include "foresite.selector" $id) "objectLabels" (include "foresite.labels" $id)
  "port" 8080 "args" (list $component "--listen=0.0.0.0:8080") }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "foresite.metadata" $id | nindent 2 }}
spec:
  replicas: {{ int $values.replicas }}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  {{- /* A replica that has just joined its group is still loading checkpoints. */}}
  minReadySeconds: 15
  selector:
    matchLabels: {{- $workload.labels | nindent 6 }}
  template:
    metadata: {{- include "foresite.podMetadata" $workload | nindent 6 }}
    spec:
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- $workload.labels | nindent 14 }}
          matchLabelKeys: [pod-template-hash]
      {{- include "foresite.pod" $workload | nindent 6 }}
---
{{ include "foresite.disruptionBudget" $id }}
{{- if $values.service }}
---
{{ include "foresite.service" $workload }}
{{- end }}
{{- end }}
