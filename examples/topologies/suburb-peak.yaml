# The suburb's ring, billed by the peak alone, at a made-up price: 1 a month for each Mbit/s of a link's 95th percentile.
region: suburb
origin: origin
currency: EUR
sites:
  - {name: v1, capacity: 280GB}
  - {name: v2, capacity: 280GB}
  - {name: v3, capacity: 280GB}
  - {name: v4, capacity: 280GB}
links:
  - {between: [origin, v1], bandwidth: 10Gbps, peak_price: 1}
  - {between: [v1, v2], bandwidth: 10Gbps, peak_price: 1}
  - {between: [v2, v3], bandwidth: 10Gbps, peak_price: 1}
  - {between: [v3, v4], bandwidth: 10Gbps, peak_price: 1}
  - {between: [v4, origin], bandwidth: 10Gbps, peak_price: 1}
