{{/* Returns the `kafka` brokers and the `nats` servers, each with `addresses` and `replicas`. */}}
{{- define "foresite.brokers" -}}
{{- $kafka := .Values.kafka -}}
{{- $nats := .Values.nats -}}
{{- if .Values.trial.enabled -}}
  {{- if or $kafka.brokers $kafka.sasl $kafka.tls $kafka.ca.secret $nats.servers $nats.tls $nats.ca.secret -}}
    {{- fail "trial.enabled brings brokers of its own, without TLS or passwords: leave kafka and nats unset, or turn the trial off" -}}
  {{- end -}}
  {{- $name := include "foresite.name" . -}}
  {{- $kafka = dict "replicas" 1 "brokers" (list (print (include "foresite.host" (list . (print $name "-kafka"))) ":9092")) -}}
  {{- $nats = dict "replicas" 1 "servers" (list (print "nats://" (include "foresite.host" (list . (print $name "-nats"))) ":4222")) -}}
{{- else if not (and $kafka.brokers $nats.servers) -}}
  {{- fail "kafka.brokers and nats.servers are required. For a trial with brokers of its own, add --values values-trial.yaml" -}}
{{- end -}}
{{- dict "kafka" (dict "addresses" $kafka.brokers "replicas" $kafka.replicas) "nats" (dict "addresses" $nats.servers "replicas" $nats.replicas) | toJson -}}
{{- end -}}

{{/*
Returns the `flags` and the `volumes` with which a workload reaches the brokers and checks its callers. Every
credential is a mounted file, which the process follows. A variable, or a mount with a subPath, would never change.
*/}}
{{- define "foresite.access" -}}
{{- $values := .values -}}
{{- $brokers := include "foresite.brokers" .root | fromJson -}}
{{- $flags := dict "secrets-dir" "/etc/foresite/secrets" -}}
{{- /* Each of these is a Secret's name, and the flags that its keys are for. */ -}}
{{- $files := dict "tls" (list $values.tlsSecret (dict "tls-cert" "tls.crt" "tls-key" "tls.key")) -}}
{{- with $values.sourceCA }}{{ $_ := set $files "source-ca" (list .secret (dict "source-ca" .key)) }}{{ end -}}
{{- range $broker := has .component (list "ingest" "history") | ternary (list "kafka") (list "kafka" "nats") -}}
  {{- $shared := get $.root.Values $broker -}}
  {{- $_ := set $flags $broker (get $brokers $broker).addresses -}}
  {{- $_ := set $flags (print $broker "-replicas") (get $brokers $broker).replicas -}}
  {{- with $shared.tls }}{{ $_ := set $flags (print $broker "-tls") . }}{{ end -}}
  {{- with $shared.sasl }}{{ $_ := set $flags "kafka-sasl" . }}{{ end -}}
  {{- with get $values (print $broker "User") }}{{ $_ := set $flags (print $broker "-user") . }}{{ end -}}
  {{- $_ := set $files (print $broker "-ca") (list $shared.ca.secret (dict (print $broker "-ca") $shared.ca.key)) -}}
  {{- $_ := set $files (print $broker "-cert") (list (get $values (print $broker "CertSecret")) (dict (print $broker "-cert") "tls.crt" (print $broker "-key") "tls.key")) -}}
{{- end -}}
{{- if $flags.nats }}{{ $_ := set $files "nats-creds" (list $values.natsCredsSecret (dict "nats-creds" "user.creds")) }}{{ end -}}
{{- if ne (empty .root.Values.kafka.sasl) (empty $values.kafkaUser) -}}
  {{- fail (printf "kafka.sasl and %s.kafkaUser go together" .group) -}}
{{- end -}}
{{- $volumes := list (include "foresite.secretsVolume" . | fromYaml) -}}
{{- range $volume, $file := $files -}}
  {{- if first $file -}}
    {{- /* Only these keys, since an authority's Secret may also hold its private key. */ -}}
    {{- $items := list -}}
    {{- range $flag, $key := last $file -}}
      {{- $items = append $items (dict "key" $key "path" $key) -}}
      {{- $_ := set $flags $flag (printf "/etc/foresite/%s/%s" $volume $key) -}}
    {{- end -}}
    {{- $volumes = append $volumes (dict "name" $volume "secret" (dict "secretName" (first $file) "items" $items)) -}}
  {{- end -}}
{{- end -}}
{{- dict "flags" $flags "volumes" $volumes | toJson -}}
{{- end -}}

{{/* A workload gets only the keys that it uses. Its pod does not start without those that it must have. */}}
{{- define "foresite.secretsVolume" -}}
{{- $usesNATS := not (has .component (list "ingest" "history")) -}}
{{- $required := get (dict "ingest" (list "TOKEN") "router" (list "TOKEN") "node" (list "PEER_TOKEN")) .component | default list -}}
{{- $optional := get (dict "ingest" (list "EVENTS_TOKEN") "router" (list "VIEW_TOKEN") "node" (list "ORIGIN_HEADERS")) .component | default list -}}
{{- if .values.kafkaUser }}{{ $required = append $required "KAFKA_PASSWORD" }}{{ end -}}
{{- if and $usesNATS .values.natsUser -}}
  {{- $required = append $required "NATS_PASSWORD" -}}
{{- else if $usesNATS -}}
  {{- $optional = append $optional "NATS_TOKEN" -}}
{{- end -}}
{{- $secret := .values.existingSecret | default (printf "%s-%s" (include "foresite.name" .root) .group) -}}
{{- if not .values.existingSecret -}}
  {{- range $required -}}
    {{- if not (get ($.values.secrets | default dict) (print "FORESITE_" .)) -}}
      {{- fail (printf "%s.secrets.FORESITE_%s is required, or a Secret that has that key as %s.existingSecret" $.group . $.group) -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
name: secrets
projected:
  sources:
    {{- range $keys := list (dict "optional" false "names" $required) (dict "optional" true "names" $optional) }}
    {{- with $keys.names }}
    - secret:
        name: {{ quote $secret }}
        optional: {{ $keys.optional }}
        items:
          {{- range . }}
          - {key: FORESITE_{{ . }}, path: FORESITE_{{ . }}}
          {{- end }}
    {{- end }}
    {{- end }}
    {{- if not (or $required $optional) }} []{{ end }}
{{- end -}}
