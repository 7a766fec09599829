# A laptop or a server: its applications, and one way out.
faces:
  tcp: {listen: "127.0.0.1:6363"}
  udp: {on_demand: false}     # nobody else gets a face here
  ethernet: {enabled: false}
routes:
  - {prefix: /, via: "udp://192.0.2.1"}   # your gateway
tables:
  cs: {packets: 8192, bytes: 64MiB}
