{{/* Helpers that take a list get the chart's root first. Those that return data return it as JSON. */}}

{{- define "foresite.name" -}}
{{- $name := .Values.fullnameOverride | default (ternary .Release.Name (print .Release.Name "-foresite") (contains "foresite" .Release.Name)) -}}
{{- if gt (len $name) 40 -}}
{{- fail (printf "the objects' names would start with %q, which is over 40 characters: set a shorter fullnameOverride" $name) -}}
{{- end -}}
{{- $name -}}
{{- end -}}

{{/* (list ROOT KEY). A StatefulSet with a longer name is accepted, and then can make no pod. */}}
{{- define "foresite.siteName" -}}
{{- $name := printf "%s-site-%s" (include "foresite.name" (first .)) (last .) -}}
{{- if gt (len $name) 52 -}}
{{- fail (printf "sites.%s: the name %q is over 52 characters: shorten the key, and give the site's own as `name`" (last .) $name) -}}
{{- end -}}
{{- $name -}}
{{- end -}}

{{/* (list ROOT COMPONENT) or (list ROOT "node" KEY). Selectors cannot be changed once they are applied. */}}
{{- define "foresite.selector" -}}
app.kubernetes.io/name: foresite
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ index . 1 }}
{{- if eq (len .) 3 }}
foresite/site: {{ last . | quote }}
{{- end }}
{{- end -}}

{{/* The same list. Pods get only the selector's labels, so that a new version of the chart does not restart them. */}}
{{- define "foresite.labels" -}}
{{ include "foresite.selector" . }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
helm.sh/chart: foresite-{{ (first .).Chart.Version | replace "+" "_" }}
{{- end -}}

{{/* (list ROOT COMPONENT), for an object that is named after its component. */}}
{{- define "foresite.metadata" -}}
name: {{ include "foresite.name" (first .) }}-{{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels: {{- include "foresite.labels" . | nindent 2 }}
{{- end -}}

{{/* (list ROOT COMPONENTS) selects the pods of several components. */}}
{{- define "foresite.selectComponents" -}}
matchLabels:
  app.kubernetes.io/name: foresite
  app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
matchExpressions:
  - {key: app.kubernetes.io/component, operator: In, values: {{ toJson (last .) }}}
{{- end -}}

{{/* (list ROOT NAME) is a Service's name in the cluster's DNS. */}}
{{- define "foresite.host" -}}
{{ last . }}.{{ (first .).Release.Namespace }}.svc
{{- end -}}
