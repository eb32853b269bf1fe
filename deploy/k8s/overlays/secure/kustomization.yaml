# A pattern to copy: existing brokers that want TLS and passwords. It needs three Secrets.
#   foresite       FORESITE_TOKEN, and FORESITE_KAFKA_PASSWORD and FORESITE_NATS_PASSWORD of the user foresite
#   foresite-node  FORESITE_PEER_TOKEN, and those two passwords of the user foresite-node
#   foresite-ca    kafka.pem and nats.pem, the authorities that signed the brokers' certificates
# docs/guides/security.md lists what the brokers must allow each user.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: foresite
resources:
  - ../../base
components:
  - ../../nodes
configMapGenerator:
  - name: foresite
    behavior: merge
    literals:
      - FORESITE_KAFKA=kafka:9093
      - FORESITE_KAFKA_SASL=scram-sha-512
      - FORESITE_KAFKA_USER=foresite
      - FORESITE_KAFKA_CA=/etc/foresite/ca/kafka.pem
      - FORESITE_NATS=tls://nats:4222
      - FORESITE_NATS_USER=foresite
      - FORESITE_NATS_CA=/etc/foresite/ca/nats.pem
patches:
  - target: {kind: Deployment|StatefulSet|Job}
    patch: |-
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: ca, secret: {secretName: foresite-ca}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: ca, mountPath: /etc/foresite/ca, readOnly: true}
  - target: {kind: StatefulSet, name: foresite-node}
    patch: |-
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: {name: FORESITE_KAFKA_USER, value: foresite-node}
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: {name: FORESITE_NATS_USER, value: foresite-node}
