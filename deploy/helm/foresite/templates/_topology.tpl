{{/*
Returns `topology`, with the URLs of this release's nodes and of a trial's origin filled in; its `regions` as a
list; and `sites`, which has for each key of .Values.sites the site's `name`, `region` and `capacity`.
*/}}
{{- define "foresite.model" -}}
{{- $topology := deepCopy (.Values.topology | default dict) -}}
{{- if kindIs "string" $topology -}}
  {{- $topology = fromYaml $topology -}}
  {{- with $topology.Error }}{{ fail (printf "topology is not a topology's YAML; for a file, use --set-file topology=FILE: %s" .) }}{{ end -}}
{{- end -}}
{{- if not (or $topology.sites $topology.regions) -}}
  {{- fail "topology is required: give its sites and links, or use --set-file topology=FILE. For a trial, add --values values-trial.yaml" -}}
{{- end -}}
{{- $regions := $topology.regions | default (list $topology) -}}
{{- range $regions -}}
  {{- include "foresite.checkLinks" . -}}
  {{- if and $.Values.trial.enabled (not .origin_url) -}}
    {{- $_ := set . "origin_url" (printf "http://%s:8080" (include "foresite.host" (list $ (print (include "foresite.name" $) "-origin")))) -}}
  {{- end -}}
{{- end -}}
{{- $sites := dict -}}
{{- $taken := dict -}}
{{- range $key, $own := .Values.sites -}}
  {{- $name := $own.name | default $key | toString -}}
  {{- $found := list -}}
  {{- range $region := $regions -}}
    {{- $regionName := $region.region | default "default" | toString -}}
    {{- range $region.sites -}}
      {{- if and (eq (toString .name) $name) (eq ($own.region | default $regionName) $regionName) -}}
        {{- $found = append $found (dict "region" $regionName "origin" $region.origin_url "site" .) -}}
      {{- end -}}
    {{- end -}}
  {{- end -}}
  {{- if not $found -}}
    {{- fail (printf "sites.%s: the topology has no site %q%s" $key $name (empty $own.region | ternary "" (printf " in region %q" $own.region))) -}}
  {{- else if gt (len $found) 1 -}}
    {{- fail (printf "sites.%s: several regions have a site %q: set sites.%s.region" $key $name $key) -}}
  {{- end -}}
  {{- $match := first $found -}}
  {{- if not $match.origin -}}
    {{- fail (printf "sites.%s: its node needs an origin_url in region %q of the topology" $key $match.region) -}}
  {{- end -}}
  {{- $identity := print $match.region ">" $name -}}
  {{- with get $taken $identity }}{{ fail (printf "sites.%s and sites.%s are both the site %q, which can have only one node" . $key $name) }}{{ end -}}
  {{- $_ := set $taken $identity $key -}}
  {{- if not $match.site.url -}}
    {{- $values := mergeOverwrite (deepCopy $.Values.nodes) $own -}}
    {{- $host := include "foresite.host" (list $ (include "foresite.siteName" (list $ $key))) -}}
    {{- $_ := set $match.site "url" (printf "%s://%s:%d" (include "foresite.scheme" $values) $host (int $values.service.port)) -}}
  {{- end -}}
  {{- $_ := set $sites $key (dict "name" $name "region" $match.region "capacity" $match.site.capacity) -}}
{{- end -}}
{{- dict "topology" $topology "regions" $regions "sites" $sites | toJson -}}
{{- end -}}

{{/* Catches the common slips of an edit to one region. The processes check the rest. */}}
{{- define "foresite.checkLinks" -}}
{{- $linked := dict (.origin | default "origin" | toString) true -}}
{{- range .sites -}}
  {{- if hasKey $linked (toString .name) }}{{ fail (printf "topology: the name %q is used twice" (toString .name)) }}{{ end -}}
  {{- $_ := set $linked (toString .name) false -}}
{{- end -}}
{{- range .links -}}
  {{- range .between -}}
    {{- if not (hasKey $linked (toString .)) }}{{ fail (printf "topology: a link names %q, which is neither a site nor the origin" (toString .)) }}{{ end -}}
    {{- $_ := set $linked (toString .) true -}}
  {{- end -}}
{{- end -}}
{{- range $name, $isLinked := $linked -}}
  {{- if not $isLinked }}{{ fail (printf "topology: the site %q has no link" $name) }}{{ end -}}
{{- end -}}
{{- end -}}

{{/* The bytes of a topology's size, such as 4TB, or of a Kubernetes quantity, such as 4Ti. */}}
{{- define "foresite.bytes" -}}
{{- $text := toJson . | trimAll "\"" | upper -}}
{{- $base := contains "I" $text | ternary 1024 1000 -}}
{{- $bytes := regexFind "[0-9.]+" $text | float64 -}}
{{- range until (get (dict "K" 1 "M" 2 "G" 3 "T" 4 "P" 5) (regexFind "[KMGTP]" $text) | int) -}}
  {{- $bytes = mulf $bytes $base -}}
{{- end -}}
{{- int64 $bytes -}}
{{- end -}}
