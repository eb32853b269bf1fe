# Cache nodes inside the cluster. List this under `components`, beside the base.
# They need a Secret named foresite-node that holds FORESITE_PEER_TOKEN.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - node.yaml
  - network.yaml
