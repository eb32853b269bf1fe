# The ring, with made-up prices: a TB costs 10 from the origin and 1 on each link that it crosses.
region: ring
origin: origin
currency: EUR
origin_price: 10
sites:
  - {name: v1, capacity: 400GB}
  - {name: v2, capacity: 400GB}
  - {name: v3, capacity: 400GB}
  - {name: v4, capacity: 400GB}
links:
  - {between: [origin, v1], bandwidth: 1Gbps, latency: 2ms, price: 1}
  - {between: [v1, v2], bandwidth: 1Gbps, latency: 2ms, price: 1}
  - {between: [v2, v3], bandwidth: 1Gbps, latency: 2ms, price: 1}
  - {between: [v3, v4], bandwidth: 1Gbps, latency: 2ms, price: 1}
  - {between: [v4, origin], bandwidth: 1Gbps, latency: 2ms, price: 1}
