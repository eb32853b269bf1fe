{{/*
(list ROOT PATH). What is under files/ links to deploy/k8s, so that there is one copy of each. A checkout without
symbolic links has their targets' paths instead.
*/}}
{{- define "foresite.linkedFile" -}}
{{- $text := (first .).Files.Get (last .) -}}
{{- if or (not $text) (hasPrefix "../" $text) -}}
{{- fail (printf "the chart's %s is missing: copy it from under deploy/k8s" (last .)) -}}
{{- end -}}
{{- $text -}}
{{- end -}}
