title: A link fails silently under a ping
description: >
  Section VI-B of "On Broadcast-based Self-Learning in Named Data Networking".
  Its figure of the topology is not available. From its text come 12 switches,
  12 hosts, a ping each second for a minute that is sent again only after a Nack,
  and a failure on the shortest path after ping 30. The grid of 3 by 4 switches
  is assumed.
duration: $length # long enough for the last ping to time out
sample: 1s

parameters: {length: 65s, pings: 60, rate: 1, failure: 30.5s, lifetime: 4s}
variants:
  flooding:
    engine: {strategies: {/: self-learning/baseline~flooding}}
    expect: apps.ping.lost == 0
  ronr:
    engine: {strategies: {/: self-learning/baseline~ronr}}
    expect: apps.ping.lost > 0
  # With its root on the shortest path, the tree has that path too.
  spanning-tree:
    engine: {strategies: {/: spanning-tree}}
    nodes: &root {on: s2, engine: {strategies: {/: spanning-tree/priority~0}}}
    expect: apps.ping.lost > 0
  spanning-tree-bfd:
    engine: {strategies: {/: spanning-tree}, bfd: {mode: "on"}}
    nodes: *root
    expect: apps.ping.lost == 0
  self-learning:
    engine: {strategies: {/: self-learning}}
    expect:
      - apps.ping.lost == 0
      - links.packets < flooding/links.packets

topology:
  link: delay=1ms
  links: [
    "s1:s2", "s2:s3", "s3:s4", "s5:s6", "s6:s7", "s7:s8", "s9:s10", "s10:s11", "s11:s12",
    "s1:s5", "s2:s6", "s3:s7", "s4:s8", "s5:s9", "s6:s10", "s7:s11", "s8:s12",
    "s1:c", "s2:h2", "s3:h3", "s4:p", "s5:h5", "s6:h6", "s7:h7", "s8:h8", "s9:h9", "s10:h10", "s11:h11", "s12:h12"]
engine:
  trust: {any: true}

apps:
  - {kind: producer, on: p, prefix: /P, size: 0}
  - {kind: consumer, name: ping, on: c, prefix: /P/ping, rate: $rate, count: $pings, lifetime: $lifetime, nack_retries: 2, start: 200ms}
events:
  - {at: $failure, mute: "s2:s3"}

show:
  - apps.ping.lost
  - apps.ping.loss
  - links.packets
  - links.frames
plots:
  - {title: Interests sent on all links, name: link-failure, x: time, y: links.interests, y_label: Interests a second}
