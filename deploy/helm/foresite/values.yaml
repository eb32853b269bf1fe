# docs/guides/kubernetes.md has examples. values-trial.yaml is a whole set.

# Objects are named RELEASE-foresite-..., or RELEASE-... if the release's name has "foresite" in it.
fullnameOverride: ""

image:
  # Required, with a tag or a digest. No image is published: docs/guides/install.md says how to build one.
  repository: ""
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

# Required. The regions, as in docs/reference/topology.md, or a file's text: --set-file topology=region.yaml.
# The sites under `sites` need no `url`.
topology: {}

# The sites whose nodes this release runs. Each can also have any key of `nodes` but `secrets`.
#   ham: {zone: eu-north-1a, storage: {size: 4Ti}}
#   ber: {machine: cache-07, service: {type: LoadBalancer, port: 80}}
#   muc: {nodeSelector: {rack: m3}, name: "München", region: south}
# `name` is its name in the topology, if that is not the key. `region` tells apart two sites of one name.
# One that may run on any machine says `anywhere: true`.
sites: {}

# Flags for every process, without their dashes, as in {prefix: video, log-level: debug}.
settings: {}

kafka:
  # Required, as HOST:PORT.
  brokers: []
  # Of a new topic. Stated, since one that is created while a broker is down would otherwise keep fewer for good.
  replicas: 3
  # plain, scram-sha-256 or scram-sha-512.
  sasl: ""
  tls: false
  # A Secret with the authorities to trust in place of the system's. It implies TLS.
  ca: {secret: "", key: ca.crt}

nats:
  # Required, as URLs.
  servers: []
  # Of a new stream.
  replicas: 3
  tls: false
  ca: {secret: "", key: ca.crt}

# What ingest, the forecaster, the placer, the router and the history Job share.
# Each of them can also have any of these keys but `secrets`.
services:
  # One of these two is required: the name of your own Secret, or the keys of one for the chart to make.
  # It must have FORESITE_TOKEN, and may have FORESITE_VIEW_TOKEN, FORESITE_EVENTS_TOKEN,
  # FORESITE_KAFKA_PASSWORD, FORESITE_NATS_PASSWORD and FORESITE_NATS_TOKEN.
  existingSecret: ""
  secrets: {}
  kafkaUser: ""
  natsUser: ""
  # Secrets with tls.crt and tls.key: client certificates, and one with which to serve HTTPS.
  kafkaCertSecret: ""
  natsCertSecret: ""
  tlsSecret: ""
  # A Secret with user.creds.
  natsCredsSecret: ""
  # Flags, as in {policy: lru}.
  settings: {}
  # Further arguments, for a flag that is given several times.
  args: []
  # Keys that replace those of `image` above.
  image: {}
  podLabels: {}
  podAnnotations: {}
  podSecurityContext: {runAsUser: 65532, runAsGroup: 65532, fsGroup: 65532}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

# GOMEMLIMIT follows the memory request. docs/guides/runbook.md says what these allow for.
ingest:
  replicas: 2
  resources: {requests: {cpu: 250m, memory: 384Mi}, limits: {memory: 512Mi}}
  service: {type: ClusterIP, port: 8080}
forecaster:
  replicas: 2
  resources: {requests: {cpu: 500m, memory: 2Gi}, limits: {memory: 2560Mi}}
placer:
  replicas: 2
  resources: {requests: {cpu: 500m, memory: 2Gi}, limits: {memory: 2560Mi}}
router:
  replicas: 2
  resources: {requests: {cpu: 250m, memory: 1Gi}, limits: {memory: 1280Mi}}
  service: {type: ClusterIP, port: 8080}

# What the sites' nodes share. It takes every key of `services`, and inherits none of their values.
nodes:
  # With any site, one of these two is required. It must have FORESITE_PEER_TOKEN, and may have the brokers'
  # three and FORESITE_ORIGIN_HEADERS. It is not the services' Secret, whose token gives orders.
  existingSecret: ""
  secrets: {}
  # Authorities for an https origin and peers.
  sourceCA: {secret: "", key: ca.crt}
  # With RollingUpdate, a change to the nodes restarts every site at once. With OnDelete, each waits until you
  # delete its pod.
  updateStrategy: RollingUpdate
  # The page cache of hot items counts towards the limit.
  resources: {requests: {cpu: 500m, memory: 768Mi}, limits: {memory: 4Gi}}
  storage:
    # The site's capacity, with 2% and 4 KB an item to spare.
    size: 100Gi
    # Empty is the cluster's default.
    className: ""
    # A site's own PersistentVolumeClaim, in place of the chart's.
    existingClaim: ""
    # Whether the claim outlives its site and the release. Filling it again costs backbone bytes.
    keep: true
  # Also annotations, nodePort, externalTrafficPolicy, loadBalancerClass and loadBalancerSourceRanges.
  service: {type: ClusterIP, port: 8081}
  # OnRootMismatch spares each start a walk over the whole cache.
  podSecurityContext: {runAsUser: 65532, runAsGroup: 65532, fsGroup: 65532, fsGroupChangePolicy: OnRootMismatch}

# A Job that teaches the forecaster from old access logs. Give `args` the flags that the logs need.
history:
  enabled: false
  # The PersistentVolumeClaim that holds them, and their folder in it. Its root may hold a lost+found that only
  # root can read.
  claim: ""
  subPath: logs
  resources: {requests: {cpu: "1", memory: 1Gi}, limits: {memory: 2Gi}}

networkPolicy:
  enabled: true
  # Lists of NetworkPolicy peers: who may reach every pod's port, and who ingest and the router.
  monitoring:
    - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}
  clients:
    - namespaceSelector: {matchLabels: {foresite-client: "true"}}
    - podSelector: {matchLabels: {foresite-client: "true"}}
  # Further egress rules, for every pod and for the nodes.
  egress: []
  nodeEgress: []

# The first two need the Prometheus Operator, and the labels by which your Prometheus selects such objects.
podMonitor:
  enabled: false
  labels: {}
  interval: 30s
  # For the pods that have a tlsSecret.
  tlsConfig: {}
# The rules cover every namespace, so turn them on in one release.
prometheusRule:
  enabled: false
  labels: {}
# A ConfigMap for Grafana's sidecar.
dashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}
  annotations: {}
  namespace: ""

# One Kafka broker, one NATS server and an origin with sample titles. Not for production.
trial:
  enabled: false
  kafkaImage: apache/kafka:4.4.0
  natsImage: nats:2.15.3
  storageClassName: ""
