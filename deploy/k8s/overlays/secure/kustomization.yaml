# A pattern to copy: existing brokers that want TLS and passwords. It needs two Secrets.
#   foresite     FORESITE_TOKEN, FORESITE_KAFKA_PASSWORD and FORESITE_NATS_PASSWORD
#   foresite-ca  kafka.pem and nats.pem, the authorities that signed the brokers' certificates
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
  - target: {kind: Deployment|StatefulSet}
    patch: |-
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: ca, secret: {secretName: foresite-ca}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: ca, mountPath: /etc/foresite/ca, readOnly: true}
