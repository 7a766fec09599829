title: File access in a department
description: >
  Section VI-A of "On Broadcast-based Self-Learning in Named Data Networking".
  Its NFS trace and its figure of the topology are not available. From its text
  come 5 switches, 2 servers, 21 clients, about 36,478 operations in an hour,
  announced mount points, writes that the server fetches back, 3 retransmissions
  and 50 learned routes. All else is assumed: the tree, 300 mount points of 1,000
  files with Zipf popularity, 30% reads and 10% writes of 4 segments on average,
  and no answers from caches, since a file server's are not fresh for long.
duration: $length

parameters:
  length: 1h
  routes: 50
  rate: 0.4825
  lifetime: 4s
variants:
  flooding:
    engine: {strategies: {/: self-learning/baseline~flooding}}
  ronr:
    engine: {strategies: {/: self-learning/baseline~ronr}}
  spanning-tree:
    engine: {strategies: {/: spanning-tree}}
  self-learning:
    engine:
      strategies: {/: self-learning}
      self_learning: {routes: $routes}
    expect:
      - links.packets < ronr/links.packets
      - links.packets < flooding/links.packets

topology:
  link: delay=0.1ms
  links: [
    "core:server1", "core:server2", "core:s1", "core:s2", "core:s3", "core:s4",
    "s1:c1", "s1:c2", "s1:c3", "s1:c4", "s1:c5", "s1:c6",
    "s2:c7", "s2:c8", "s2:c9", "s2:c10", "s2:c11",
    "s3:c12", "s3:c13", "s3:c14", "s3:c15", "s3:c16",
    "s4:c17", "s4:c18", "s4:c19", "s4:c20", "s4:c21"]
engine:
  trust: {any: true}
  bfd: {mode: "off"} # no link fails, and idle frames are not packets

apps:
  - {kind: file-server, on: server1, first: 0, step: 2, mounts: 150, must_be_fresh: true}
  - {kind: file-server, on: server2, first: 1, step: 2, mounts: 150, must_be_fresh: true}
  - {kind: file-client, name: client, on: "c$i", repeat: 21, rate: $rate, lifetime: $lifetime, mounts: 300, must_be_fresh: true}

expect:
  - apps.client.failed == 0
show:
  - apps.client.operations
  - links.packets
  - links.bytes
  - 1 - links.packets / ronr/links.packets
  - tables.learned_routes.max
  - tables.tree_routes.max
plots:
  - {title: Packets on all links, name: file-access, x: routes, x_label: learned routes in a node, y: links.packets, y_label: packets}
