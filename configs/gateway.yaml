# A site's gateway: hosts and browsers come to it, and it has two ways to the wider network.
faces:
  ethernet: {enabled: false}
  websocket:
    listen: "0.0.0.0:9696"
    origins: ["https://*.example.org"]
routes:
  - {prefix: /, via: "udp://192.0.2.1", cost: 10}
  - {prefix: /, via: "tcp://198.51.100.1", cost: 20}
strategies:
  /: asf                      # whichever answers faster
default_hop_limit: 32
tables:
  cs: {packets: 500000, bytes: 2GiB}
metrics:
  listen: "0.0.0.0:9363"      # for a Prometheus elsewhere; a firewall should keep others out

# To let hosts register the prefixes that their certificates name:
# authorization:
#   localhop: {anchors: site.cert}
