# The StatefulSet that both `nodes` and `site` start from.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - node.yaml
