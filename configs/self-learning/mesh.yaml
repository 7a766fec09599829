title: Self-learning against a spanning tree, in a mesh
description: >
  Section III of "On Broadcast-based Self-Learning in Named Data Networking" argues that a
  spanning tree wastes links and misses the fastest path. Here each node of a grid serves a
  prefix, and three others ask it for objects for about 10 s. A tree floods more
  cheaply, so it wins on packets while discovery is most of the traffic.
duration: 14s
warmup: 1s # the tree forms

parameters: {rate: 0.1}
topology: {generate: "grid:5x5", link: delay=1ms}
engine:
  strategies: {/: spanning-tree}
  trust: {any: true}
  bfd: {mode: "off"} # no link fails, and idle frames are not packets

sweep:
  rate: [0.1, 1, 10, 100]
variants:
  self-learning:
    engine: {strategies: {/: self-learning}}
    expect: apps.consumer.delay_mean_ms < tree-from-centre/apps.consumer.delay_mean_ms
  tree-from-centre:
    nodes: {on: centre, engine: &root {strategies: {/: spanning-tree/priority~0}}}
  tree-from-corner:
    nodes: {on: n1, engine: *root}

apps:
  - {kind: producer, on: all, prefix: /$node}
  - {kind: consumer, repeat: 25, on: [all, "!n$i"], pick: 3, prefix: /n$i/$node, rate: $rate, lifetime: 1s, start: 1s, spread: 1s, stop: 11s}

expect:
  - apps.consumer.lost == 0
show:
  - apps.consumer.received
  - apps.consumer.delay_mean_ms
  - links.packets / apps.consumer.received
plots:
  - {title: Packets for each object, name: mesh-packets, y: links.packets / apps.consumer.received,
     x_label: requests a second from each consumer, y_label: packets, log_x: true}
