# Three sites as one StatefulSet, wherever the scheduler puts them. List this under `components`, beside the base.
# They need a Secret named foresite-node that holds FORESITE_PEER_TOKEN. To say where each site is, see overlays/sites.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - pod
  - services.yaml
components:
  - common
