title: CCN-GRAM multicast against best-route
description: >
  Section V of "Efficient Multicasting in Content-Centric Networks Using Datagrams":
  200 routers in a square of 100 m, linked within 15 m. Each group has one source, and
  receivers that ask for 4 KB objects at a constant rate. docs/gram.md has the results.
duration: 2.5s
warmup: 1s

parameters:
  rate: 160 # Interests a second from each receiver
  groups: 20
  receivers: 20
  delay: 15ms
  strategy: gram
  network: geometric:200x0.15
sweep:
  rate: [50, 200, 800]
variants:
  gram-15ms:
    expect:
      - tables.pit.max == 0
      - tables.mart.max <= $groups
      - apps.consumer.delay_mean_ms <= best-route-15ms/apps.consumer.delay_mean_ms
  best-route-15ms:
    parameters: {strategy: best-route}
  gram-30ms:
    parameters: {delay: 30ms}
    expect:
      - tables.pit.max == 0
      - tables.mart.max <= $groups
      - apps.consumer.delay_mean_ms <= best-route-30ms/apps.consumer.delay_mean_ms
  best-route-30ms:
    parameters: {strategy: best-route, delay: 30ms}

topology:
  generate: $network
  link: delay=$delay bw=1000
engine:
  # /idle has no traffic; it gives the best-route runs an empty MART to report.
  strategies: {/group: $strategy, /idle: gram}
  bfd: {mode: "off"}
  tables:
    cs: {packets: 1000}
routes:
  compute: hops

apps:
  - {kind: producer, repeat: $groups, on: all, pick: 1, prefix: /group/$i, size: 4096}
  - kind: consumer
    repeat: $groups
    on: all
    pick: $receivers
    prefix: /group/$i
    numbering: seq
    first: 1
    rate: $rate
    lifetime: 1s # so that requests can be lost within the run

expect:
  - apps.consumer.lost == 0
  - apps.consumer.received > 0.5 * apps.consumer.sent
show:
  - tables.mart.mean
  - tables.mart.max
  - tables.pit.mean
  - tables.pit.max
  - tables.mart.mean_bytes + tables.gmt.mean_bytes + tables.pit.mean_bytes
  - apps.consumer.delay_mean_ms
  - links.data / seconds
plots:
  - title: Mean forwarding entries in a router
    name: gram-entries
    y: tables.mart.mean + tables.pit.mean
    x_label: Interests a second from each receiver
    y_label: MART or PIT entries
    log_y: true
  - title: Mean forwarding state in a router
    name: gram-bytes
    y: tables.mart.mean_bytes + tables.gmt.mean_bytes + tables.pit.mean_bytes
    x_label: Interests a second from each receiver
    y_label: bytes of MART and GMT, or of PIT
    log_y: true
  - title: Mean delay from Interest to object
    name: gram-delay
    y: apps.consumer.delay_mean_ms
    x_label: Interests a second from each receiver
    y_label: ms
