{{- if and .Values.sites .Values.nodes.existingSecret (eq .Values.nodes.existingSecret .Values.services.existingSecret) }}
{{- fail "nodes.existingSecret is the services' Secret: give the nodes their own" }}
{{- end }}
{{- $holders := dict }}
{{- range $group := list "services" "nodes" }}
{{- $values := get $.Values $group }}
{{- if and $values.secrets $values.existingSecret }}
{{- fail (printf "set either %s.secrets or %s.existingSecret" $group $group) }}
{{- end }}
{{- with $values.secrets }}
---
apiVersion: v1
kind: Secret
metadata: {{- include "foresite.metadata" (list $ $group) | nindent 2 }}
data:
  {{- range $key, $value := . }}
  {{- if regexMatch "^FORESITE_((VIEW|EVENTS|PEER)_)?TOKEN$" $key }}
  {{- with get $holders $value }}
  {{- fail (printf "%s and %s hold the same token: give each its own, or whoever has it gets the rights of both" . $key) }}
  {{- end }}
  {{- $_ := set $holders $value $key }}
  {{- end }}
  {{ $key }}: {{ b64enc $value | quote }}
  {{- end }}
{{- end }}
{{- end }}
