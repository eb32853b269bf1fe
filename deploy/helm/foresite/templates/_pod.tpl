{{/*
A workload is a dict: `root`; its `component`; the `group` of values that it belongs to, "services" or "nodes";
its `values`, which are its own laid over the group's; its first `args`; and `flags`, `mounts` and `volumes` of its own.
*/}}

{{- define "foresite.scheme" -}}
{{ empty .tlsSecret | ternary "http" "https" }}
{{- end -}}

{{/* (list ROOT OVERRIDES) */}}
{{- define "foresite.image" -}}
{{- $image := mergeOverwrite (deepCopy (first .).Values.image) (last . | default dict) -}}
{{- if and (last .) (last .).tag (not (last .).digest) }}{{ $_ := unset $image "digest" }}{{ end -}}
{{- if not (and $image.repository (or $image.tag $image.digest)) -}}
{{- fail "image.repository, and image.tag or image.digest, are required. No image is published: docs/guides/install.md says how to build one" -}}
{{- end -}}
{{- $tag := empty $image.tag | ternary "" (print ":" (toJson $image.tag | trimAll "\"")) -}}
image: {{ print $image.repository $tag (empty $image.digest | ternary "" (print "@" $image.digest)) | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
{{- end -}}

{{/* What every pod needs for the restricted pod standard. (list ROOT SECURITY-CONTEXT) */}}
{{- define "foresite.confinedPod" -}}
automountServiceAccountToken: false
{{- /* Service links would add variables that begin with FORESITE_, like our settings. */}}
enableServiceLinks: false
securityContext: {{ mergeOverwrite (dict "runAsNonRoot" true "seccompProfile" (dict "type" "RuntimeDefault")) (last . | default dict) | toJson }}
{{- with (first .).Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- end -}}

{{- define "foresite.confinedContainer" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end -}}

{{/* A workload's pod spec. With a `port` it is a server, which is probed and drained. */}}
{{- define "foresite.pod" -}}
{{- $access := include "foresite.access" . | fromJson -}}
{{ include "foresite.confinedPod" (list .root .values.podSecurityContext) }}
{{- range $key := list "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- with get $.values $key }}
{{ $key }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- if .port }}
{{- /* The pause before SIGTERM, then 20 s to drain and store checkpoints. */}}
terminationGracePeriodSeconds: 40
{{- end }}
containers:
  - name: foresite
    {{- include "foresite.image" (list .root .values.image) | nindent 4 }}
    args: {{ concat .args (.values.args | default list) | toJson }}
    env:
      {{- include "foresite.env" (list . (merge $access.flags (.flags | default dict))) | trim | nindent 6 }}
      {{- /* Go then collects garbage before the kernel would end the process. */}}
      - name: GOMEMLIMIT
        valueFrom:
          resourceFieldRef: {resource: requests.memory}
    {{- if .port }}
    {{- include "foresite.serving" . | nindent 4 }}
    {{- end }}
    resources: {{ toJson .values.resources }}
    {{- include "foresite.confinedContainer" . | nindent 4 }}
    volumeMounts:
      - {name: topology, mountPath: /etc/foresite/topology, readOnly: true}
      {{- range $access.volumes }}
      - {name: {{ .name }}, mountPath: /etc/foresite/{{ .name }}, readOnly: true}
      {{- end }}
      {{- range .mounts }}
      - {{ toJson . }}
      {{- end }}
volumes:
  - name: topology
    configMap: {name: {{ include "foresite.name" .root }}-topology}
  {{- range concat $access.volumes (.volumes | default list) }}
  - {{ toJson . }}
  {{- end }}
{{- end -}}

{{/* /healthz does not depend on the brokers, so their outage restarts no pod. */}}
{{- define "foresite.serving" -}}
{{- $scheme := include "foresite.scheme" .values -}}
ports:
  - {name: {{ $scheme }}, containerPort: {{ .port }}}
{{- if eq .component "node" }}
{{- /* A node reads its index before it listens, and a disk may be slow. */}}
startupProbe:
  httpGet: {path: /healthz, port: {{ $scheme }}, scheme: {{ upper $scheme }}}
  periodSeconds: 5
  failureThreshold: 120
{{- end }}
livenessProbe:
  httpGet: {path: /healthz, port: {{ $scheme }}, scheme: {{ upper $scheme }}}
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /readyz, port: {{ $scheme }}, scheme: {{ upper $scheme }}}
  periodSeconds: 5
  timeoutSeconds: 4
{{- /* Until the Service has stopped sending requests here. */}}
lifecycle:
  preStop:
    sleep: {seconds: 5}
{{- end -}}

{{/* (list WORKLOAD FLAGS): those flags and the user's settings, as variables. */}}
{{- define "foresite.env" -}}
{{- $workload := first . -}}
{{- $flags := merge (dict "topology" "/etc/foresite/topology/topology.json") (last .) -}}
{{- range $flag, $value := mergeOverwrite (deepCopy ($workload.root.Values.settings | default dict)) ($workload.values.settings | default dict) -}}
  {{- if regexMatch "(token|password|^origin-headers)$" $flag -}}
    {{- fail (printf "settings.%s is a secret: put FORESITE_%s in %s.secrets, or in the Secret that %s.existingSecret names" $flag ($flag | upper | replace "-" "_") $workload.group $workload.group) -}}
  {{- else if or (hasKey $flags $flag) (has $flag (list "listen" "dir")) -}}
    {{- fail (printf "settings.%s: the chart sets this flag for %s from its other values, which values.yaml lists" $flag $workload.component) -}}
  {{- end -}}
  {{- $_ := set $flags $flag $value -}}
{{- end -}}
{{- range $flag, $value := $flags }}
  {{- /* As JSON a large number keeps its digits. Kubernetes would expand a lone $. */}}
  {{- $text := kindIs "string" $value | ternary $value (kindIs "slice" $value | ternary (join "," $value) (toJson $value)) }}
- {name: FORESITE_{{ $flag | upper | replace "-" "_" }}, value: {{ replace "$" "$$" $text | toJson }}}
{{- end -}}
{{- end -}}

{{/* A workload's pod metadata, given also its `labels` and any `annotations`. */}}
{{- define "foresite.podMetadata" -}}
{{- $annotations := merge dict (.annotations | default dict) (.values.podAnnotations | default dict) -}}
{{- if and .port (not .root.Values.podMonitor.enabled) -}}
  {{- $_ := merge $annotations (dict "prometheus.io/scrape" "true" "prometheus.io/port" (toString .port) "prometheus.io/scheme" (include "foresite.scheme" .values)) -}}
{{- end -}}
labels: {{ merge (fromYaml .labels) (.values.podLabels | default dict) | toJson }}
annotations: {{ toJson $annotations }}
{{- end -}}

{{/* A workload's Service, given also its `name`. */}}
{{- define "foresite.service" -}}
{{- $scheme := include "foresite.scheme" .values -}}
{{- $service := .values.service -}}
{{- range $key := list "nodePort" "externalTrafficPolicy" "loadBalancerClass" "loadBalancerSourceRanges" -}}
  {{- if and (get $service $key) (ne $service.type "LoadBalancer") (or (eq $service.type "ClusterIP") (hasPrefix "load" $key)) -}}
    {{- fail (printf "service.%s of %s does not go with the type %s" $key $.name $service.type) -}}
  {{- end -}}
{{- end -}}
apiVersion: v1
kind: Service
metadata:
  name: {{ .name }}
  namespace: {{ .root.Release.Namespace | quote }}
  labels: {{- .objectLabels | nindent 4 }}
  {{- with $service.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  {{- omit $service "annotations" "port" "nodePort" | toYaml | nindent 2 }}
  selector: {{- .labels | nindent 4 }}
  ports:
    - name: {{ $scheme }}
      port: {{ int $service.port }}
      targetPort: {{ $scheme }}
      {{- with $service.nodePort }}
      nodePort: {{ int . }}
      {{- end }}
{{- end -}}

{{/* (list ROOT COMPONENT) */}}
{{- define "foresite.disruptionBudget" -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "foresite.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "foresite.selector" . | nindent 6 }}
{{- end -}}
