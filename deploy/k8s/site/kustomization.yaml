# One site: a node, and a Service for its viewers and peers. Each site's own folder lists this under `resources`,
# and says what it is called and where it is. See overlays/sites.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../nodes/pod
  - service.yaml
patches:
  - patch: |-
      apiVersion: apps/v1
      kind: StatefulSet
      metadata:
        name: foresite-node
      spec:
        replicas: 1
        template:
          spec:
            topologySpreadConstraints: null
            containers:
              - name: foresite
                env:
                  - name: FORESITE_SITE
                    valueFrom:
                      fieldRef: {fieldPath: "metadata.labels['foresite/site']"}
