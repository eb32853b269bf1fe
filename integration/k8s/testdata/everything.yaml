# Every option, with values that a template could spoil.
fullnameOverride: cdn
image:
  digest: sha256:0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef
  pullSecrets: [registry]
topology:
  regions:
    - region: north
      timezone: Europe/Berlin
      origin_url: https://origin.example:8443/videos
      cache_key: {rewrites: [{match: '^/s/\w+/(.*)<', replace: '/${1}'}]}
      sites: [{name: edge, capacity: 4000000000000}, {name: 101, capacity: 1TB, url: "http://far.example:9000"}]
      links: [{between: [origin, edge], bandwidth: 40000000000}, {between: [edge, 101], price: 0.0000001}]
    - region: south
      origin_url: http://origin.example
      sites: [{name: edge, capacity: 1TB}, {name: 'München: "$(HOME)"', capacity: 10GB}]
      links: [{between: [origin, edge]}, {between: [edge, 'München: "$(HOME)"']}]
sites:
  north: {name: edge, region: north, zone: zone-a, storage: {size: 4Ti}, tlsSecret: north-tls, image: {tag: next}}
  south: {name: edge, region: south, nodeSelector: {topology.kubernetes.io/zone: zone-b}, storage: {existingClaim: old-cache}}
  muc:
    name: 'München: "$(HOME)"'
    machine: cache-3
    storage: {keep: false, className: disks}
    service: {type: NodePort, nodePort: 30081, annotations: {team: video}}
settings: {prefix: video, log-level: debug}
kafka: {brokers: ["a.example:19093", "b.example:19093"], tls: true}
nats: {servers: ["nats.example:14222"], tls: true}
services:
  secrets: {FORESITE_TOKEN: "full: {{ x }}", FORESITE_VIEW_TOKEN: view}
  kafkaCertSecret: kafka-client
  natsCredsSecret: nats-user
  settings: {max-items: 5000000, trust-times: false}
  podLabels: {team: video}
  podAnnotations: {note: "yes"}
  tolerations: [{key: video, operator: Exists}]
router: {replicas: 3, tlsSecret: router-tls, service: {type: LoadBalancer, port: 443, loadBalancerSourceRanges: [192.0.2.0/24]}}
placer: {settings: {shadow: true}}
nodes:
  secrets: {FORESITE_PEER_TOKEN: peers, FORESITE_ORIGIN_HEADERS: "A: b\nC: d"}
  natsCertSecret: nats-client
  sourceCA: {secret: origin-ca}
  updateStrategy: OnDelete
  settings: {auth-url: "http://auth.example:7000/check", personal-header: [X-User, X-Plan]}
  args: ["--header=Access-Control-Allow-Origin: *"]
history: {enabled: true, claim: foresite-history, args: ["--site={folder}"]}
networkPolicy:
  monitoring: []
  nodeEgress: [{ports: [{port: 7001}]}]
podMonitor: {enabled: true, labels: {release: prometheus}, tlsConfig: {serverName: cdn.example}}
prometheusRule: {enabled: true, labels: {release: prometheus}}
dashboard: {enabled: true, annotations: {grafana_folder: Video}}
