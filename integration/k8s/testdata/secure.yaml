# Brokers that want TLS and passwords, the operator's own Secrets, and sites in a zone and on a machine.
kafka: {brokers: ["kafka:9093"], sasl: scram-sha-512, ca: {secret: foresite-ca, key: kafka.pem}}
nats: {servers: ["tls://nats:4222"], ca: {secret: foresite-ca, key: nats.pem}}
services: {existingSecret: foresite, kafkaUser: foresite, natsUser: foresite}
nodes: {existingSecret: foresite-node, kafkaUser: foresite-node, natsUser: foresite-node}
topology:
  origin_url: http://origin:8080
  sites: [{name: ham, capacity: 100GB}, {name: ber, capacity: 100GB}]
  links: [{between: [origin, ham]}, {between: [ham, ber]}, {between: [ber, origin]}]
sites:
  ham: {zone: zone-b}
  ber: {machine: cache-3, service: {type: LoadBalancer, port: 80, externalTrafficPolicy: Local}}
