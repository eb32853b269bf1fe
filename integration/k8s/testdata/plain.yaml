# The least that the chart needs: the four services, for sites that run elsewhere.
kafka: {brokers: ["kafka:9092"]}
nats: {servers: ["nats://nats:4222"]}
services:
  secrets: {FORESITE_TOKEN: only-for-tests-7f3a}
topology:
  sites: [{name: ham, capacity: 4TB}]
  links: [{between: [origin, ham]}]
