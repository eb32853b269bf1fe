# What all nodes share. `nodes` includes it. Beside copies of `site`, list it under `components`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - budget.yaml
  - network.yaml
  - topology.yaml
# Kustomize calls vars deprecated. But a replacement would run here, and miss a topology that an overlay further up
# puts in its place. A variable is filled in last.
vars:
  - name: FORESITE_TOPOLOGY_TEXT
    objref: {apiVersion: v1, kind: ConfigMap, name: foresite-topology}
    fieldref: {fieldpath: 'data.topology\.yaml'}
configurations:
  - variables.yaml
