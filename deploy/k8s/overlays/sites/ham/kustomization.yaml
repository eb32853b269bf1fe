apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../../site
nameSuffix: -ham
labels:
  - pairs: {foresite/site: ham}
    includeSelectors: true
patches:
  - target: {kind: StatefulSet}
    patch: |-
      - {op: add, path: /spec/template/spec/nodeSelector, value: {topology.kubernetes.io/zone: zone-b}}
