# A pattern to copy: the services, a site that is tied to a zone, and one that is tied to a machine.
# It needs the Secrets foresite, with FORESITE_TOKEN, and foresite-node, with FORESITE_PEER_TOKEN.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: foresite
resources:
  - ../../base
  - ham
  - ber
components:
  - ../../nodes/common
configMapGenerator:
  - name: foresite-topology
    behavior: replace
    files: [topology.yaml]
