title: A forger is nearer than the producer
description: >
  Self-learning takes the path of the first answer, which is the forger's. A consumer
  that only asks again gets the same Data. One that reports it has the forger shut out.
duration: 3s

parameters: {report: false}
variants:
  silent:
    expect: apps.consumer.received == 0
  reporting:
    parameters: {report: true}
    expect:
      - apps.consumer.received == 10
      - apps.consumer.bogus < silent/apps.consumer.bogus

topology:
  links: ["viewer:switch delay=1ms", "switch:forger delay=1ms", "switch:origin delay=50ms"]
engine:
  strategies: {/: self-learning}
  trust: {any: true}

apps:
  - {kind: producer, on: origin, prefix: /video}
  - {kind: bogus-producer, on: forger, prefix: /video}
  - {kind: consumer, on: viewer, prefix: /video, rate: 5, count: 10, lifetime: 300ms, retries: 3, nack_retries: 3, report: $report}

show: [apps.consumer.received, apps.consumer.bogus, apps.consumer.lost]
