title: Ten thousand nodes
description: >
  Every node has routes to 20 producers, and fetches ten 1 KiB objects from them.
  The engines have their default limits, so they cache all that passes.

topology:
  generate: grid:100x100
  link: delay=1ms
routes:
  compute: shortest

apps:
  - {kind: producer, on: all, pick: 1, repeat: 20, prefix: /site/$i}
  - kind: consumer
    on: all
    prefix: [/site/1, /site/2, /site/3, /site/4, /site/5, /site/6, /site/7, /site/8, /site/9, /site/10,
      /site/11, /site/12, /site/13, /site/14, /site/15, /site/16, /site/17, /site/18, /site/19, /site/20]
    count: 10
    spread: 1s
    zipf: {names: 50}

expect:
  - apps.consumer.received == 100000
show: [hops, apps.consumer.delay_mean_ms, tables.cs.final]
