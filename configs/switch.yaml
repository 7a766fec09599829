# A switch in a local network: raw Ethernet on every port, no addresses and no routes.
# It floods the first Interest of a prefix, and learns the way from the answer.
faces:
  tcp: {listen: []}
  udp: {listen: []}
  ethernet: {interfaces: ["eth*", "en*"]}
strategies:
  /: self-learning
trust:
  any: true   # for a closed network; otherwise name trust.anchors, as docs/trust.md shows
