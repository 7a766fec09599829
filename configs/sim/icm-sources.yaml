title: ICM against a core tree, one tree per source, and flooding
description: >
  200 routers, 20 receivers, and from 2 to 50 sources that each push 20 objects.
  Members join after the routers have met, so all signalling is the group's.
  No scheme repairs loss, so that none pays for it.
duration: 9s
warmup: 2s

parameters: {sources: 2, receivers: 20, network: "geometric:200", group: /icm/sim/g, delivery: tree, mode: shared, repair: false}
sweep: {sources: [2, 5, 10, 20, 50]}

# With no jitter, updates from several neighbours would always arrive in one instant and be answered as one,
# and signalling would seem cheaper than it is.
topology: {generate: $network, link: delay=1ms jitter=10us}
engine:
  routing: {router: /$node, advertise_registered: false} # flooding needs no routes
  strategies: {/core: core-tree/mode~$mode}
  trust: {any: true}
  bfd: {mode: "off"} # nothing fails, and idle frames are most of the simulator's work

apps:
  - {kind: icm-receiver, name: receivers, on: all, pick: $receivers, group: $group, delivery: $delivery, repair: $repair,
     start: 2s, spread: 500ms}
  - {kind: icm-source, name: sources, on: all, pick: $sources, group: $group, delivery: $delivery, repair: $repair,
     start: 2s, spread: 500ms, delay: 2s, rate: 10, count: 20, size: 100}

variants:
  icm-sim: {}
  icm-rim: {parameters: {group: /icm/rim/g}}
  # The core is in the best place for a group that is not yet known, or at the edge.
  core-tree: {parameters: {group: /core/g, delivery: core}, nodes: {on: centre, engine: &core {routing: {prefixes: /core}}}}
  core-at-edge: {parameters: {group: /core/g, delivery: core}, nodes: {on: n1, engine: *core}}
  rendezvous: {parameters: {group: /core/g, delivery: core, mode: rendezvous}, nodes: {on: centre, engine: *core}}
  tree-per-source: {parameters: {delivery: per-source}}
  flooding: {parameters: {delivery: flood}}

show:
  - tables.routing.mean
  - &state tables.routing.mean_bytes + tables.icm_streams.mean_bytes + tables.pit.mean_bytes + tables.dead_nonces.mean_bytes + tables.core_tree.mean_bytes
  - &signalling counters.routing_messages_total.out + counters.core_tree_messages_total
  - &packets links.packets / apps.sources.sent - counters.routing_messages_total.out / apps.sources.sent
    - counters.core_tree_messages_total / apps.sources.sent
  - apps.receivers.delay_mean_ms

plots:
  - name: icm-state
    title: State of a router, mean
    y: *state
    y_label: bytes
    log_y: true
  - {name: icm-signalling, title: Signalling, y: *signalling, y_label: messages, log_y: true}
  - name: icm-packets
    title: Packets per object
    y: *packets
    y_label: packets
    log_y: true
  - {name: icm-delay, title: Mean delay from source to receiver, y: apps.receivers.delay_mean_ms}

expect:
  - apps.sources.sent == 20 * $sources
  - apps.receivers.received == $receivers * apps.sources.sent
  - apps.receivers.duplicates == 0
