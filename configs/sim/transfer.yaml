title: A file over a slow, lossy link
description: >
  Segments of 4 KiB cross a 10 Mbit/s link in three fragments each, some lost
  and some out of order. They are fetched with a fixed window, or with the
  congestion control of fwd get; the link may repair its own loss.

parameters:
  loss: 1
  size: 5000000
  reliability: false
sweep:
  loss: [0, 0.5, 1, 2, 4]

topology:
  links:
    - client:edge delay=1ms
    - edge:origin delay=20ms jitter=2ms bw=10 mtu=1500 loss=$loss reliability=$reliability marks=true
routes:
  compute: shortest

apps:
  - {kind: producer, on: origin, prefix: /files, size: 4KiB, file_size: $size}
variants:
  fixed-window:
    apps: {kind: transfer, on: client, prefix: /files, window: 24, lifetime: 200ms}
  get:
    apps: &get {kind: get, name: transfer, on: client, prefix: /files}
  get-reliable-link:
    parameters: {reliability: true}
    apps: *get

expect:
  - apps.transfer.files_completed == 1
  - apps.transfer.bytes == $size
show:
  - apps.transfer.transfer_seconds
  - apps.transfer.retransmissions
plots:
  - title: Goodput
    name: goodput
    y: apps.transfer.bytes * 8 / 1000000 / apps.transfer.transfer_seconds
    x_label: frames lost (%)
    y_label: Mbit/s
