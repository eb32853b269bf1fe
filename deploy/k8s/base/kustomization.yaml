# The four services, for a cluster that already has Kafka and NATS. See docs/guides/kubernetes.md.
# They need a Secret named foresite that holds FORESITE_TOKEN.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ingest.yaml
  - forecaster.yaml
  - placer.yaml
  - router.yaml
  - network.yaml
patches:
  - path: pod.yaml
    target: {kind: Deployment}
labels:
  - pairs: {app.kubernetes.io/part-of: foresite}
    includeTemplates: true
configMapGenerator:
  - name: foresite
    envs: [settings.env]
  - name: foresite-topology
    files: [topology.yaml]
