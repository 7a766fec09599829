# Every setting of the daemon, at its default. A file needs only what differs.
#   fwd config check FILE
#   fwd run --config FILE
# Periods need a unit (50ms, 10s, 5m); sizes may have one (64KiB, 256MiB).
# A relative path is taken from this file's folder.

workers: 0                  # forwarding threads; 0 is one per processor
# A budget for the whole daemon, from 64MiB up; limits that are not set follow it.
# By default it is the cgroup's limit, if there is one. See docs/limits.md.
# memory: 256MiB
user: ""                    # started as root, become this user once the sockets are open; CAP_NET_RAW is kept, for Ethernet
group: ""                   # and this group; by default the user's own
state_dir: ""               # keep the faces, routes and strategy choices that managers made by hand here, across restarts
more_sockets: []            # Unix sockets for applications, beside faces.unix.path

log:
  level: info               # debug, info, warn or error
  levels: {}                # by part, such as {faces: debug}: daemon, faces, forwarding, management,
                            # routing, self-learning, multicast, bfd or trust
  format: console           # or json

metrics:
  listen: 127.0.0.1:9363    # serves /metrics and /healthz; or off
  face_series: 256          # the most faces that get series of their own
  hosts: []  # names by which browsers may ask for the status page, beside addresses, localhost and this host's name

management:
  # Root and the daemon's own user may always manage it.
  group: ""                 # a group, by name or number, that may too

faces:
  unix:
    path: /run/nfd/nfd.sock # or off
  tcp:
    listen: ["0.0.0.0:6363", "[::]:6363"]
    local: [127.0.0.0/8, "::1/128"]         # a connection with both ends here is an application's
    not_local: []
  udp:
    listen: ["0.0.0.0:6363", "[::]:6363"]   # outgoing faces send from these too
    on_demand: true         # an unknown sender gets a face
    mtu: 8800               # IP fragments what the path cannot carry; lower it to let NDNLPv2 do so
    idle_timeout: 10m       # closes an on-demand face
    multicast:
      enabled: false
      groups: ["224.0.23.170:56363", "[ff02::1234]:56363"]
      ad_hoc: false         # peers may not hear each other, so packets may go back out
      interfaces: ["*"]     # names, patterns, MAC addresses or subnets
      exclude: []
  ethernet:                 # needs CAP_NET_RAW
    enabled: true
    on_demand: true
    multicast: true         # a multicast face on each interface
    group: 01:00:5e:00:17:aa
    ad_hoc: false
    idle_timeout: 10m
    interfaces: ["*"]
    exclude: []
    multicast_on: {interfaces: ["*"], exclude: []} # of those interfaces, the ones with a multicast face
  quic:                     # encrypted links between forwarders; see docs/encrypted-links.md
    listen: []              # such as ["0.0.0.0:6367", "[::]:6367"]
    only: false             # every other kind of face listens on loopback alone
    max_connections: 256    # accepted, with those of WebTransport
  websocket:
    listen: []              # such as ["127.0.0.1:9696"]
    origins: [localhost, 127.0.0.1, "::1"]  # pages that may connect: HOST or SCHEME://HOST[:PORT], with *
    tls: {certificate: "", key: ""}         # a web server's PEM files; with them, the listeners speak wss
  webtransport:             # web pages over HTTP/3, at https://HOST:PORT/ndn
    listen: []              # UDP addresses, such as ["0.0.0.0:443"]
    origins: [localhost, 127.0.0.1, "::1"]
    certificate: ""
    key: ""
  congestion_marking: true  # of new faces
  max_on_demand: 4096       # UDP and Ethernet faces that peers cause
  max_connections: 4096     # accepted connections; remote peers may take half

# Permanent faces, which the daemon keeps trying to reach: udp://HOST[:PORT], tcp://HOST[:PORT],
# quic://HOST[:PORT], ether://[MAC]/INTERFACE, or dev://INTERFACE for its multicast face.
# neighbors:
#   - udp://192.0.2.1
#   - {uri: "udp://hub.example.net", mtu: 1400, reliability: true, congestion_marking: false, interface: eth1}

# Static routes, and files of "PREFIX FACE-URI [COST]" lines. capture keeps shorter prefixes'
# routes away; inherit: false keeps the route from longer prefixes that have their own.
# routes:
#   - {prefix: /example, via: "udp://192.0.2.1", cost: 10}
#   - {prefix: /example/private, via: "udp://192.0.2.1", capture: true, inherit: false}
# route_files: [routes.txt]

# Strategies by prefix, on top of NFD's choices: best-route for / and
# /localhost/nfd, multicast for /localhost and /ndn/broadcast.
# strategies:
#   /example/sync: multicast
#   /example/video: best-route/retx-suppression-initial~20
only_listed_strategies: false # leave out the choices for /localhost and /ndn/broadcast, as an nfd.conf does

# The producer regions that this forwarder is in. An Interest whose
# ForwardingHint names one loses the hint, and is forwarded by its own name.
# regions: [/example/campus]

default_hop_limit: 0        # given to Interests that have none; 0 gives none

tables:
  cs:
    packets: 65536
    bytes: 192MiB
    bytes_per_packet: 0     # if set, fwd cs config --capacity raises bytes to this much for each packet
    policy: lru             # or fifo
    unsolicited: drop-all   # or admit-local, admit-network, admit-all
  pit:                      # one owner may take half of what the others leave
    entries: 400000
    bytes: 96MiB
  icm:                      # see docs/icm.md
    members: 8192           # local sources and receivers, over all groups
    streams: 65536          # sources whose recent objects are remembered, to drop duplicates
    bytes: 32MiB
  dead_nonces: 524288
  rib:
    routes: 50000000        # all routes
    registered: 200000      # those that do not come from a route file
    registered_bytes: 64MiB
    split_level: 5          # components in the FIB's tree part; see docs/lookup.md
  mart:                     # the multicast groups of the gram strategy; see docs/gram.md
    groups: 16384
    members: 131072         # receivers and neighbouring routers, in all groups
    bytes: 32MiB

# Whose prefix announcements and routing updates are believed. Self-learning and
# routing need anchors or "any". See docs/trust.md.
trust:
  any: false # believe everyone, as --trust-any does
  anchors: [] # the authorities' certificates: files, or folders of them
  # The keys that this node signs with, each for the prefix that its certificate names.
  signers: [] # - {key: video.key, certificate: video.cert}
  certificates: [] # others to hand to neighbours, such as an intermediate authority's
  revocations: [] # from fwd cert revoke: files, or folders of them; neighbours pass them on
  # The trust schemas for application Data that this node's announcements carry.
  schemas: []
  # - prefix: /video
  #   anchors: [studio.cert]
  #   rules:
  #     - {name: "/video/<user>/KEY/**", signer: /studio}
  #     - {name: "/video/<user>/**", signer: "/video/<user>"}
  announcement_lifetime: 1h

# Detection of links that go silent. See docs/bfd.md.
bfd:
  mode: auto        # with self-learning, diversion or routing, and for neighbours that ask,
                    # with timers that fit the link; or on, with fixed timers; or off
  interval: 5ms     # of silence before an idle frame is sent
  timeout: 50ms     # of silence before the link has failed
  max_sessions: 256 # links beyond this many go unwatched

# Routing to the nearest anchor of each prefix. See docs/routing.md.
routing:
  # router: /site/r1        # turns routing on, as --router does; unique in the network
  prefixes: []              # advertised though no application registers them, as with --advertise
  advertise_registered: true
  discover: true            # find routers on Ethernet and other multicast faces
  check_prefixes: false     # believe a prefix only of a router that holds a certificate for it
  metric: hops              # what a link costs: 1, or with delay its measured delay in milliseconds
  # Or else the higher of what its two ends say here.
  # costs: {eth1: 10, "udp://192.0.2.1:6363": 25}
  probe_interval: 1s        # five missed probes end a session, if BFD has not
  max_neighbors: 256
  max_prefixes: 100000      # with groups; one neighbor may take half of what the others leave
  max_bytes: 256MiB

# Signatures that authorize management commands, beside the users that
# "management" names. See docs/trust.md.
authorization:
  managers: []
  # - certificate: admin.cert # or any, for every local application
  #   privileges: [faces, fib, cs, strategy-choice, rib]
  # Each of the next three takes "any: true", or anchors, optionally with rules.
  # Without rules a key may have the prefixes under its identity; with any_prefix, all.
  # With "strict: true", only ECDSA counts, and an anchor too signs only under its identity.
  localhost: {any: false, anchors: [], rules: [], any_prefix: false} # unset: applications register on their own face
  localhop: {any: false, anchors: [], rules: [], any_prefix: false}  # unset: neighbours register nothing
  announce: {any: false, anchors: [], rules: [], any_prefix: false}  # unset: rib/announce checks no signature

readvertise:
  nlsr: false # tell NLSR or ndn-dv on this host of the routes of origin client
  gateway:    # register this host's prefixes where /localhop/nfd leads, signed by trust.signers
    enabled: false
    cost: 15
    timeout: 10s
    refresh: 5m

# The strategies self-learning and diversion. See docs/self-learning.md.
self_learning:
  routes: 16384             # learned prefixes; the owners that hold most lose their least recently used
  route_bytes: 32MiB
  flood:
    faces: ["*"]            # remote URIs or interface names; * stands for any text
    exclude: []             # such as "udp4://*" or wlan0
    rate: 1000              # floods a second that one host or application may cause
    repeat_rate: 100        # those of them that are repeated for a local application
  min_rto: 200ms            # the least wait before an application's Interest is sent again
  penalty: 1m               # how long a source of bogus Data is shut out
  gateway:
    local_prefixes: []      # with any, this node announces its route for / and excepts these
  stubs: 131072             # evicted packets whose downstream caches diversion remembers

# Answers to fwd trace.
trace:
  answer: all  # whose probes are answered: all, local (this host's applications) or none
  rate: 50     # probes a second from one user or host
