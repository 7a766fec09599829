title: ICM against one tree per source and against flooding
description: >
  200 routers, 20 receivers, and from 2 to 50 sources that each push 20 objects.
  Members join after the routers have met, so all signalling is the group's.
duration: 9s
warmup: 2s

parameters: {sources: 2, modality: sim, delivery: tree}
sweep: {sources: [2, 5, 10, 20, 50]}

topology: {generate: "geometric:200", link: delay=1ms}
engine:
  routing: {router: /$node, advertise_registered: false} # flooding needs no routes
  trust: {any: true}
  bfd: {mode: "off"} # nothing fails, and idle frames are most of the simulator's work

apps:
  - {kind: icm-receiver, name: receivers, on: all, pick: 20, group: /icm/$modality/g, delivery: $delivery, start: 2s, spread: 500ms}
  - {kind: icm-source, name: sources, on: all, pick: $sources, group: /icm/$modality/g, delivery: $delivery, start: 2s, spread: 500ms,
     delay: 2s, rate: 10, count: 20, size: 100}

variants:
  icm-sim: {}
  icm-rim: {parameters: {modality: rim}}
  tree-per-source: {parameters: {delivery: per-source}}
  flooding: {parameters: {delivery: flood}}

show:
  - tables.routing.mean
  - tables.routing.mean_bytes + tables.icm_streams.mean_bytes + tables.pit.mean_bytes + tables.dead_nonces.mean_bytes
  - counters.routing_messages_total.out
  - counters.routing_sent_bytes_total
  - links.packets / apps.sources.sent - counters.routing_messages_total.out / apps.sources.sent
  - apps.receivers.delay_mean_ms

plots:
  - name: icm-state
    title: State of a router, mean
    y: tables.routing.mean_bytes + tables.icm_streams.mean_bytes + tables.pit.mean_bytes + tables.dead_nonces.mean_bytes
    y_label: bytes
  - {name: icm-signalling, title: Signalling, y: counters.routing_messages_total.out, y_label: messages}
  - name: icm-packets
    title: Packets per object
    y: links.packets / apps.sources.sent - counters.routing_messages_total.out / apps.sources.sent
    y_label: packets
    log_y: true

expect:
  - apps.sources.sent == 20 * $sources
  - apps.receivers.received == 20 * apps.sources.sent
  - apps.receivers.duplicates == 0
