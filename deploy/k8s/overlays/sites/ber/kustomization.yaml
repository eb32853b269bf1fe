apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../../site
nameSuffix: -ber
labels:
  - pairs: {foresite/site: ber}
    includeSelectors: true
patches:
  - target: {kind: StatefulSet}
    patch: |-
      - {op: add, path: /spec/template/spec/nodeSelector, value: {kubernetes.io/hostname: cache-3}}
  - target: {kind: Service}
    patch: |-
      - {op: add, path: /spec/type, value: LoadBalancer}
      - {op: add, path: /spec/externalTrafficPolicy, value: Local}
