# An origin and four sites on a fibre ring, as in a cable network. A site can fetch a miss from the
# origin or from any other site. Each holds a tenth of the catalog of `foresite generate`.
region: ring
origin: origin
sites:
  - {name: v1, capacity: 400GB}
  - {name: v2, capacity: 400GB}
  - {name: v3, capacity: 400GB}
  - {name: v4, capacity: 400GB}
links:
  - {between: [origin, v1], bandwidth: 1Gbps, latency: 2ms}
  - {between: [v1, v2], bandwidth: 1Gbps, latency: 2ms}
  - {between: [v2, v3], bandwidth: 1Gbps, latency: 2ms}
  - {between: [v3, v4], bandwidth: 1Gbps, latency: 2ms}
  - {between: [v4, origin], bandwidth: 1Gbps, latency: 2ms}
