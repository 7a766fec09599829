title: A detour
duration: 3s
parameters: {rate: 10}
sweep: {rate: [10, 20]}
topology: {file: triangle.conf}
engine:
  tables: {cs: {packets: 10}}
routes: {compute: shortest, next_hops: all}
apps:
  - {kind: producer, on: c, prefix: /news, size: 1KiB}
  - {kind: consumer, name: reader, on: a, prefix: /news, rate: $rate, count: 20}
events:
  - {at: 490ms, cut: "a:b"}
  - {at: 2500ms, restore: "a:b"}
expect:
  - apps.reader.received >= 19
  - links.data@c->a > 0
plots:
  - {title: Delay, x: rate, y: apps.reader.delay_mean_ms}
