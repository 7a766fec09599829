title: Off-path caches for Internet content
description: >
  Section VI-C of "On Broadcast-based Self-Learning in Named Data Networking".
  Its figure of the topology is not available. From its text come a tree, hosts
  that each ask for 5,000 of 200,000 names by Zipf's law in 1,000 s, local
  traffic of 20%, 50% or 80% (a local_rate of 1.25, 5 or 20), and FIFO stores of
  2,000 packets and 4,000 stubs. Three switches of three hosts are assumed.
duration: $length

parameters:
  length: 1000s
  local_rate: 1.25
  threshold: 1500
  rate: 5
  store: 2000
sweep:
  local_rate: [1.25, 5, 20]
variants:
  flooding:
    nodes: [{on: [all, "!wan"], engine: {strategies: {/: self-learning/baseline~flooding}}}]
  ronr:
    nodes: [{on: [all, "!wan"], engine: {strategies: {/: self-learning/baseline~ronr}}}]
  self-learning:
    expect: counters.self_learning_floods_total.repeated == 0
  diversion:
    nodes: [{on: [all, "!wan"], engine: {strategies: {/: diversion/threshold~$threshold}}}]
    expect: links.packets@r:wan <= self-learning/links.packets@r:wan

topology:
  link: delay=0.1ms
  links: [
    "r:wan delay=20ms", "r:a", "r:b", "r:c",
    "a:a1", "a:a2", "a:a3", "b:b1", "b:b2", "b:b3", "c:c1", "c:c2", "c:c3"]
engine:
  strategies: {/: self-learning}
  trust: {any: true}
  bfd: {mode: "off"} # no link fails, and idle frames are not packets
  tables: {cs: {packets: $store, policy: fifo}}
  self_learning: {stubs: 4000, flood: {exclude: ["sim://wan"]}}
nodes:
  - {on: r, engine: {self_learning: {gateway: {local_prefixes: [/lan]}}}}
routes:
  static: [{on: r, prefix: /, via: wan}]

apps:
  - {kind: producer, name: internet, on: wan, prefix: /www, size: 100}
  - {kind: producer, name: host, on: &hosts [a1, a2, a3, b1, b2, b3, c1, c2, c3], prefix: /lan/$node, size: 100}
  - {kind: consumer, name: web, on: *hosts, prefix: /www, rate: $rate, lifetime: 1s, spread: 200ms, zipf: {names: 200000, exponent: 0.955}}
  # Each host asks each other for names that nobody else wants.
  - {kind: consumer, name: local, on: a1, rate: $local_rate, lifetime: 1s, spread: 200ms,
     prefix: [/lan/a2/a1, /lan/a3/a1, /lan/b1/a1, /lan/b2/a1, /lan/b3/a1, /lan/c1/a1, /lan/c2/a1, /lan/c3/a1]}
  - {kind: consumer, name: local, on: a2, rate: $local_rate, lifetime: 1s, spread: 200ms,
     prefix: [/lan/a1/a2, /lan/a3/a2, /lan/b1/a2, /lan/b2/a2, /lan/b3/a2, /lan/c1/a2, /lan/c2/a2, /lan/c3/a2]}
  - {kind: consumer, name: local, on: a3, rate: $local_rate, lifetime: 1s, spread: 200ms,
     prefix: [/lan/a1/a3, /lan/a2/a3, /lan/b1/a3, /lan/b2/a3, /lan/b3/a3, /lan/c1/a3, /lan/c2/a3, /lan/c3/a3]}
  - {kind: consumer, name: local, on: b1, rate: $local_rate, lifetime: 1s, spread: 200ms,
     prefix: [/lan/a1/b1, /lan/a2/b1, /lan/a3/b1, /lan/b2/b1, /lan/b3/b1, /lan/c1/b1, /lan/c2/b1, /lan/c3/b1]}
  - {kind: consumer, name: local, on: b2, rate: $local_rate, lifetime: 1s, spread: 200ms,
     prefix: [/lan/a1/b2, /lan/a2/b2, /lan/a3/b2, /lan/b1/b2, /lan/b3/b2, /lan/c1/b2, /lan/c2/b2, /lan/c3/b2]}
  - {kind: consumer, name: local, on: b3, rate: $local_rate, lifetime: 1s, spread: 200ms,
     prefix: [/lan/a1/b3, /lan/a2/b3, /lan/a3/b3, /lan/b1/b3, /lan/b2/b3, /lan/c1/b3, /lan/c2/b3, /lan/c3/b3]}
  - {kind: consumer, name: local, on: c1, rate: $local_rate, lifetime: 1s, spread: 200ms,
     prefix: [/lan/a1/c1, /lan/a2/c1, /lan/a3/c1, /lan/b1/c1, /lan/b2/c1, /lan/b3/c1, /lan/c2/c1, /lan/c3/c1]}
  - {kind: consumer, name: local, on: c2, rate: $local_rate, lifetime: 1s, spread: 200ms,
     prefix: [/lan/a1/c2, /lan/a2/c2, /lan/a3/c2, /lan/b1/c2, /lan/b2/c2, /lan/b3/c2, /lan/c1/c2, /lan/c3/c2]}
  - {kind: consumer, name: local, on: c3, rate: $local_rate, lifetime: 1s, spread: 200ms,
     prefix: [/lan/a1/c3, /lan/a2/c3, /lan/a3/c3, /lan/b1/c3, /lan/b2/c3, /lan/b3/c3, /lan/c1/c3, /lan/c2/c3]}

expect:
  - apps.web.lost + apps.local.lost == 0
show:
  - links.packets@r:wan
  - 1 - links.packets@r:wan / self-learning/links.packets@r:wan
  - links.packets
  - counters.diversions_total.hit
  - counters.diversions_total.miss
plots:
  - {title: Packets on the WAN link, name: diversion-wan, x: threshold, x_label: threshold (packets), y: "links.packets@r:wan", y_label: packets}
