title: The simulator's speed
description: >
  Twenty streams of 1 KiB objects between random nodes of a grid. Every name is
  new, so each hop goes through the PIT, the FIB and a full content store.
duration: 20s

topology:
  generate: grid:10x10
  link: delay=2ms bw=1000
engine:
  tables:
    cs: {packets: 100}
routes:
  compute: shortest

apps:
  - {kind: producer, on: all, pick: 1, repeat: 20, prefix: /stream/$i}
  - {kind: consumer, on: all, pick: 1, repeat: 20, prefix: /stream/$i, rate: 500, spread: 2ms}

expect:
  - apps.consumer.lost == 0
  - apps.consumer.received > 199000
show: [hops, apps.consumer.delay_mean_ms]
