title: Ten thousand nodes
description: >
  Every node has routes to four producers, and fetches a 1 KiB object from one of them.
  The engines have their default limits, so they cache all that passes.
duration: 1s
sample: 500ms

topology:
  generate: grid:100x100
  link: delay=1ms
routes:
  compute: shortest

apps:
  - {kind: producer, on: all, pick: 1, repeat: 4, prefix: /site/$i}
  - {kind: consumer, on: all, prefix: [/site/1, /site/2, /site/3, /site/4], count: 1, spread: 500ms, zipf: {names: 10}}

expect:
  - apps.consumer.received == 10000
show: [hops, apps.consumer.delay_mean_ms, tables.cs.final]
