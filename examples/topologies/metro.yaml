# The ring at the size of a city's cable network, for the metro trace of docs/design/performance.md.
region: metro
origin: origin
sites:
  - {name: v1, capacity: 4TB}
  - {name: v2, capacity: 4TB}
  - {name: v3, capacity: 4TB}
  - {name: v4, capacity: 4TB}
links:
  - {between: [origin, v1], bandwidth: 10Gbps}
  - {between: [v1, v2], bandwidth: 10Gbps}
  - {between: [v2, v3], bandwidth: 10Gbps}
  - {between: [v3, v4], bandwidth: 10Gbps}
  - {between: [v4, origin], bandwidth: 10Gbps}
