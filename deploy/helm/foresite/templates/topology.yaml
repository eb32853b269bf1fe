{{- /* Its name is fixed, so an edit reaches the running nodes. JSON keeps a large number's digits. */ -}}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "foresite.metadata" (list . "topology") | nindent 2 }}
data:
  topology.json: |
    {{- (include "foresite.model" . | fromJson).topology | toPrettyJson | nindent 4 }}
