# Three small sites, with brokers and an origin of their own. The brokers keep a single copy of the data and
# ask for no password, and the tokens are public: this is not for production.
trial: {enabled: true}

topology:
  # Made-up prices, so that the live page and the dashboard show a cost.
  currency: EUR
  origin_price: 10
  sites:
    - {name: north, capacity: 2GB}
    - {name: east, capacity: 2GB}
    - {name: south, capacity: 2GB}
  links:
    - {between: [origin, north], peak_price: 0.2}
    - {between: [north, east]}
    - {between: [east, south]}
    - {between: [south, origin]}

sites:
  north: {anywhere: true}
  east: {anywhere: true}
  south: {anywhere: true}

services:
  secrets:
    FORESITE_TOKEN: only-for-a-trial
    FORESITE_VIEW_TOKEN: view-only-for-a-trial
    FORESITE_EVENTS_TOKEN: events-only-for-a-trial

ingest: &small
  replicas: 1
  resources: &little {requests: {cpu: 50m, memory: 384Mi}, limits: {memory: 768Mi}}
forecaster: *small
placer: *small
router: *small

nodes:
  secrets: {FORESITE_PEER_TOKEN: peers-only-for-a-trial}
  resources: *little
  storage: {size: 2Gi, keep: false}
