title: Cache size and policy under Zipf requests
description: >
  Each leaf of a tree asks the root for names of Web-like popularity.
duration: $length
warmup: $warmup

parameters:
  cache: 100
  exponent: 0.8
  length: 40s
  warmup: 10s
sweep:
  cache: [10, 30, 100, 300, 1000]
variants:
  lru:
    expect: apps.producer.served < fifo/apps.producer.served
  fifo:
    engine: {tables: {cs: {policy: fifo}}}

topology:
  generate: tree:2x3
  link: delay=5ms
engine:
  tables:
    cs: {packets: $cache}
routes:
  compute: shortest

apps:
  - {kind: producer, on: n1, prefix: /web}
  - kind: consumer
    on: leaves
    prefix: /web
    rate: 100
    arrivals: poisson
    lifetime: 1s
    zipf: {names: 5000, exponent: $exponent}

expect:
  - apps.consumer.lost == 0
show:
  - apps.producer.served / apps.consumer.received
  - apps.consumer.delay_mean_ms
plots:
  - title: Share of requests that reach the producer
    name: producer-share
    y: apps.producer.served / apps.consumer.received
    x_label: packets in each cache
    y_label: share of requests
    log_x: true
