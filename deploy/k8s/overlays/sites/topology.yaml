region: default
origin: origin
origin_url: http://origin:8080
sites:
  - {name: ham, capacity: 100GB, url: "http://foresite-node-ham:8081"}
  - {name: ber, capacity: 100GB, url: "http://foresite-node-ber:8081"}
links:
  - {between: [origin, ham]}
  - {between: [ham, ber]}
  - {between: [ber, origin]}
