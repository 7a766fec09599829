title: A file over a slow, lossy link
description: >
  Segments of 4 KiB cross a 10 Mbit/s link in three fragments each, some lost
  and some out of order. The run ends when the file is whole.

parameters:
  loss: 1
sweep:
  loss: [0, 0.5, 1, 2, 4]

topology:
  links:
    - client:edge delay=1ms
    - edge:origin delay=20ms jitter=2ms bw=10 mtu=1500 loss=$loss
routes:
  compute: shortest

apps:
  - {kind: producer, on: origin, prefix: /files, size: 4KiB, file_size: 5MB}
  - {kind: transfer, on: client, prefix: /files, window: 24, lifetime: 200ms}

expect:
  - apps.transfer.files_completed == 1
  - apps.transfer.bytes == 5000000
show:
  - apps.transfer.transfer_seconds
  - apps.transfer.retransmissions
plots:
  - title: Goodput
    name: goodput
    y: apps.transfer.bytes * 8 / 1000000 / apps.transfer.transfer_seconds
    x_label: frames lost (%)
    y_label: Mbit/s
