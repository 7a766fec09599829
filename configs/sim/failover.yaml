title: A link fails, loudly and then silently
description: >
  The lab asks the server for 100 objects a second. When the direct link is
  unplugged, best-route takes the detour at once. When it drops frames in one
  direction, nothing notices, and requests are lost until routes are computed again.
duration: 12s

topology:
  file: campus.conf
routes:
  compute: shortest
  next_hops: all

apps:
  - {kind: producer, on: server, prefix: /campus/news}
  - {kind: consumer, name: lab, on: lab1, prefix: /campus/news, rate: 100, lifetime: 200ms, stop: 11s}

events:
  - {at: 2s, cut: "north:south"}
  - {at: 4s, restore: "north:south"}
  - {at: 6s, mute: north->south}
  - {at: 7s, reroute: true}

expect:
  # The second between the silent fault and the new routes. On real daemons, each event takes a moment.
  - apps.lab.lost >= 90
  - apps.lab.lost <= 115
  - links.data@north->west >= 580
