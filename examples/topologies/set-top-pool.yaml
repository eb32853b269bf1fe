# Four neighbourhoods, each caching on its own 1,000 set-top boxes: 10 TB a neighbourhood.
# Run it with --segment 5m, which spreads a title over many boxes. Pools are for backtests only.
region: neighbourhoods
origin: origin
sites:
  - {name: v1, boxes: 1000, box_storage: 10GB, box_streams: 2}
  - {name: v2, boxes: 1000, box_storage: 10GB, box_streams: 2}
  - {name: v3, boxes: 1000, box_storage: 10GB, box_streams: 2}
  - {name: v4, boxes: 1000, box_storage: 10GB, box_streams: 2}
links:
  - {between: [origin, v1], bandwidth: 1Gbps, latency: 5ms}
  - {between: [origin, v2], bandwidth: 1Gbps, latency: 5ms}
  - {between: [origin, v3], bandwidth: 1Gbps, latency: 5ms}
  - {between: [origin, v4], bandwidth: 1Gbps, latency: 5ms}
