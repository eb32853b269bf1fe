# The suburb's ring, with made-up prices: a TB costs 10 from the origin and 1 on each link that it crosses.
region: suburb
origin: origin
currency: EUR
origin_price: 10
sites:
  - {name: v1, capacity: 280GB}
  - {name: v2, capacity: 280GB}
  - {name: v3, capacity: 280GB}
  - {name: v4, capacity: 280GB}
links:
  - {between: [origin, v1], bandwidth: 10Gbps, price: 1}
  - {between: [v1, v2], bandwidth: 10Gbps, price: 1}
  - {between: [v2, v3], bandwidth: 10Gbps, price: 1}
  - {between: [v3, v4], bandwidth: 10Gbps, price: 1}
  - {between: [v4, origin], bandwidth: 10Gbps, price: 1}
