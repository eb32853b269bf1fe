# Everything in one namespace, with a Kafka broker, a NATS server and an origin of its own. The brokers keep a
# single copy of the data and ask for no password, and the tokens below are public: this is not for production.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: foresite-trial
resources:
  - ../../base
  - namespace.yaml
  - kafka.yaml
  - nats.yaml
  - origin.yaml
components:
  - ../../nodes
secretGenerator:
  - name: foresite
    literals:
      - FORESITE_TOKEN=only-for-a-trial
      - FORESITE_VIEW_TOKEN=view-only-for-a-trial
      - FORESITE_EVENTS_TOKEN=events-only-for-a-trial
  - name: foresite-node
    literals: [FORESITE_PEER_TOKEN=peers-only-for-a-trial]
configMapGenerator:
  - name: foresite
    behavior: merge
    literals: [FORESITE_KAFKA_REPLICAS=1, FORESITE_NATS_REPLICAS=1]
  - name: foresite-topology
    behavior: replace
    files: [topology.yaml]
  - name: kafka
    files: [server.properties]
  - name: nats
    files: [nats.conf]
replicas:
  - {name: foresite-ingest, count: 1}
  - {name: foresite-forecaster, count: 1}
  - {name: foresite-placer, count: 1}
  - {name: foresite-router, count: 1}
patches:
  - target: {labelSelector: app.kubernetes.io/part-of=foresite, kind: Deployment|StatefulSet}
    patch: |-
      - op: replace
        path: /spec/template/spec/containers/0/resources
        value: {requests: {cpu: 50m, memory: 384Mi}, limits: {memory: 768Mi}}
  - target: {kind: StatefulSet, name: foresite-node}
    patch: |-
      - {op: replace, path: /spec/volumeClaimTemplates/0/spec/resources/requests/storage, value: 2Gi}
