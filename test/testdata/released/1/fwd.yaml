workers: 0
log:
  level: info
  format: console
metrics:
  listen: 127.0.0.1:9363
  face_series: 256
management:
  group: ""
faces:
  unix:
    path: /run/nfd/nfd.sock
  tcp:
    listen: ["0.0.0.0:6363", "[::]:6363"]
    local: [127.0.0.0/8, "::1/128"]
    not_local: []
  udp:
    listen: ["0.0.0.0:6363", "[::]:6363"]
    on_demand: true
    mtu: 8800
    idle_timeout: 10m
    multicast:
      enabled: false
      groups: ["224.0.23.170:56363", "[ff02::1234]:56363"]
      ad_hoc: false
      interfaces: ["*"]
      exclude: []
  ethernet:
    enabled: true
    on_demand: true
    multicast: true
    group: 01:00:5e:00:17:aa
    ad_hoc: false
    idle_timeout: 10m
    interfaces: ["*"]
    exclude: []
  websocket:
    listen: []
    origins: [localhost, 127.0.0.1, "::1"]
  congestion_marking: true
  max_on_demand: 4096
  max_connections: 4096
default_hop_limit: 0
tables:
  cs:
    packets: 65536
    bytes: 192MiB
    policy: lru
    unsolicited: drop-all
  pit:
    entries: 400000
    bytes: 96MiB
  icm:
    members: 8192
    streams: 65536
    bytes: 32MiB
  dead_nonces: 524288
  rib:
    routes: 50000000
    registered: 200000
    registered_bytes: 64MiB
    split_level: 5
  mart:
    groups: 16384
    members: 131072
    bytes: 32MiB
trust:
  any: false
  anchors: []
  signers: []
  certificates: []
  schemas: []
  announcement_lifetime: 1h
bfd:
  mode: auto
  interval: 5ms
  timeout: 50ms
  max_sessions: 256
routing:
  prefixes: []
  advertise_registered: true
  discover: true
  probe_interval: 1s
  max_neighbors: 256
  max_prefixes: 100000
  max_bytes: 256MiB
authorization:
  managers: []
  localhost: {any: false, anchors: [], rules: [], any_prefix: false}
  localhop: {any: false, anchors: [], rules: [], any_prefix: false}
  announce: {any: false, anchors: [], rules: [], any_prefix: false}
readvertise:
  nlsr: false
  gateway:
    enabled: false
    cost: 15
    timeout: 10s
    refresh: 5m
self_learning:
  routes: 16384
  route_bytes: 32MiB
  flood:
    faces: ["*"]
    exclude: []
    rate: 1000
    repeat_rate: 100
  min_rto: 200ms
  penalty: 1m
  gateway:
    local_prefixes: []
  stubs: 131072
