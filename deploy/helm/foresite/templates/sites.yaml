{{- /* Of the topology, only a site's name and region reach its pod, so no other edit restarts it. */ -}}
{{- range $key, $site := (include "foresite.model" . | fromJson).sites }}
{{- $id := list $ "node" $key }}
{{- $name := include "foresite.siteName" (list $ $key) }}
{{- $own := get $.Values.sites $key }}
{{- if not (or $own.zone $own.machine $own.nodeSelector $own.affinity $own.anywhere) }}
{{- fail (printf "sites.%s: say where it is, with zone, machine, nodeSelector or affinity, or set anywhere: true" $key) }}
{{- end }}
{{- $values := mergeOverwrite (dict "nodeSelector" dict) (deepCopy $.Values.nodes) (deepCopy $own) }}
{{- with $own.zone }}{{ $_ := set $values.nodeSelector "topology.kubernetes.io/zone" . }}{{ end }}
{{- with $own.machine }}{{ $_ := set $values.nodeSelector "kubernetes.io/hostname" . }}{{ end }}
{{- $storage := $values.storage }}
{{- $workload := dict "root" $ "component" "node" "group" "nodes" "values" $values "name" $name
  "labels" (include "foresite.selector" $id) "objectLabels" (include "foresite.labels" $id)
  "port" 8081 "args" (list "node" "--listen=0.0.0.0:8081" "--dir=/var/cache/foresite")
  "flags" (dict "site" $site.name "region" $site.region)
  "mounts" (list (dict "name" "cache" "mountPath" "/var/cache/foresite"))
  "volumes" (list (dict "name" "cache" "persistentVolumeClaim" (dict "claimName" ($storage.existingClaim | default $name)))) }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- $workload.objectLabels | nindent 4 }}
spec:
  replicas: 1
  serviceName: {{ $name }}
  {{- /* Otherwise a pod that never got ready would hold up the change that mends it. */}}
  podManagementPolicy: Parallel
  updateStrategy: {type: {{ $values.updateStrategy }}}
  selector:
    matchLabels: {{- $workload.labels | nindent 6 }}
  template:
    metadata: {{- include "foresite.podMetadata" $workload | nindent 6 }}
    spec: {{- include "foresite.pod" $workload | nindent 6 }}
---
{{ include "foresite.service" $workload }}
{{- if not $storage.existingClaim }}
{{- $needed := mulf (include "foresite.bytes" $site.capacity) 1.02 }}
{{- if gt $needed (include "foresite.bytes" $storage.size | float64) }}
{{- fail (printf "sites.%s: a volume of %s is too small for its capacity of %s: set storage.size to at least %dGi" $key $storage.size (toJson $site.capacity | trimAll "\"") (divf $needed 1073741824 | ceil | int64)) }}
{{- end }}
---
{{- /* Not a claim template, which could never grow. */}}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- $workload.objectLabels | nindent 4 }}
  {{- if $storage.keep }}
  annotations: {helm.sh/resource-policy: keep}
  {{- end }}
spec:
  accessModes: [ReadWriteOnce]
  {{- with $storage.className }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: {storage: {{ $storage.size }}}
{{- end }}
{{- end }}
{{- if .Values.sites }}
---
{{ include "foresite.disruptionBudget" (list . "node") }}
{{- end }}
