# A distant origin, two mid-tier caches, and four edges with the viewers.
#
#             origin
#          /          \
#       east          west
#      /    \        /    \
#     v1    v2      v3    v4
region: tree
origin: origin
sites:
  - {name: east, capacity: 800GB, role: mid}
  - {name: west, capacity: 800GB, role: mid}
  - {name: v1, capacity: 200GB}
  - {name: v2, capacity: 200GB}
  - {name: v3, capacity: 200GB}
  - {name: v4, capacity: 200GB}
links:
  - {between: [origin, east], bandwidth: 10Gbps, latency: 20ms}
  - {between: [origin, west], bandwidth: 10Gbps, latency: 20ms}
  - {between: [east, v1], bandwidth: 2.5Gbps, latency: 4ms}
  - {between: [east, v2], bandwidth: 2.5Gbps, latency: 4ms}
  - {between: [west, v3], bandwidth: 2.5Gbps, latency: 4ms}
  - {between: [west, v4], bandwidth: 2.5Gbps, latency: 4ms}
