# To try your own video, point origin_url at a web server that holds it.
region: default
origin: origin
origin_url: http://sample-origin:8080
# Made-up prices, so that the live page and the dashboard show a cost.
currency: EUR
origin_price: 10
sites:
  - {name: foresite-node-0, capacity: 2GB, url: "http://foresite-node-0.foresite-node:8081"}
  - {name: foresite-node-1, capacity: 2GB, url: "http://foresite-node-1.foresite-node:8081"}
  - {name: foresite-node-2, capacity: 2GB, url: "http://foresite-node-2.foresite-node:8081"}
links:
  - {between: [origin, foresite-node-0], peak_price: 0.2}
  - {between: [foresite-node-0, foresite-node-1]}
  - {between: [foresite-node-1, foresite-node-2]}
  - {between: [foresite-node-2, origin]}
