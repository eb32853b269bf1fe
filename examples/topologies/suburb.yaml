# The ring for the suburb trace of docs/design/performance.md.
region: suburb
origin: origin
sites:
  - {name: v1, capacity: 280GB}
  - {name: v2, capacity: 280GB}
  - {name: v3, capacity: 280GB}
  - {name: v4, capacity: 280GB}
links:
  - {between: [origin, v1], bandwidth: 10Gbps}
  - {between: [v1, v2], bandwidth: 10Gbps}
  - {between: [v2, v3], bandwidth: 10Gbps}
  - {between: [v3, v4], bandwidth: 10Gbps}
  - {between: [v4, origin], bandwidth: 10Gbps}
