{{- /* Egress rules for the ports that a list of addresses and URLs states. */ -}}
{{- define "foresite.statedPorts" -}}
{{- $ports := list -}}
{{- range . -}}
  {{- with regexFind ":[0-9]+(/|$)" (toString .) }}{{ $ports = append $ports (trimAll ":/" .) }}{{ end -}}
{{- end -}}
{{- range uniq $ports | sortAlpha }}
- {port: {{ . }}}
{{- end -}}
{{- end -}}

{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- $brokers := include "foresite.brokers" . | fromJson }}
{{- /* It selects every pod of ours in both directions, so all that no policy allows is denied. */}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "foresite.metadata" (list . "pods") | nindent 2 }}
spec:
  podSelector: {{- include "foresite.selectComponents" (list . (list "ingest" "forecaster" "placer" "router" "node" "history")) | nindent 4 }}
  policyTypes: [Ingress, Egress]
  {{- /* A rule with an empty `from` would let everyone in. */}}
  {{- with $policy.monitoring }}
  ingress:
    - from: {{ toJson . }}
      ports: [{port: 8080}, {port: 8081}]
  {{- end }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    - ports:
        - {port: 9092, endPort: 9096}
        {{- include "foresite.statedPorts" (concat (list ":4222") $brokers.kafka.addresses $brokers.nats.addresses) | trim | nindent 8 }}
    {{- range $policy.egress }}
    - {{ toJson . }}
    {{- end }}
{{- with $policy.clients }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "foresite.metadata" (list $ "clients") | nindent 2 }}
spec:
  podSelector: {{- include "foresite.selectComponents" (list $ (list "ingest" "router")) | nindent 4 }}
  policyTypes: [Ingress]
  ingress:
    - from: {{ toJson . }}
      ports: [{port: 8080}]
{{- end }}
{{- if .Values.sites }}
{{- $sources := list ":80" ":443" ":8080" ":8081" }}
{{- range concat (list .Values .Values.nodes) (values .Values.sites) }}
{{- $sources = append $sources (get (.settings | default dict) "auth-url") }}
{{- end }}
{{- range (include "foresite.model" . | fromJson).regions }}
{{- $sources = append $sources .origin_url }}
{{- range .sites }}{{ $sources = append $sources .url }}{{ end }}
{{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "foresite.metadata" (list . "node") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "foresite.selector" (list . "node") | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 8081}]
  egress:
    - ports: {{- include "foresite.statedPorts" $sources | trim | nindent 8 }}
    {{- range $policy.nodeEgress }}
    - {{ toJson . }}
    {{- end }}
{{- end }}
{{- if .Values.trial.enabled }}
---
{{- /* The trial's brokers ask for no password, so only this namespace may reach them. */}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "foresite.metadata" (list . "trial") | nindent 2 }}
spec:
  podSelector: {{- include "foresite.selectComponents" (list . (list "kafka" "nats" "origin")) | nindent 4 }}
  policyTypes: [Ingress]
  ingress:
    - from: [{podSelector: {}}]
      ports: [{port: 9092}, {port: 4222}, {port: 8080}]
{{- end }}
{{- end }}
