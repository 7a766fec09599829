package scenario

import (
	"strings"
	"testing"
)

func TestBaselinesGiveTheValuesThatFollowFromThem(t *testing.T) {
	// From the root n1, the ring of five is cut between n3 and n4.
	const ring = `
topology: {generate: "ring:5", link: delay=1ms}
engine: {strategies: {/: spanning-tree}, trust: {any: true}}
nodes: {on: n1, engine: {strategies: {/: spanning-tree/priority~0}}}
apps: [{kind: producer, on: n4, prefix: /p}, {kind: consumer, on: n3, prefix: /p/x, start: 1s, count: 100, lifetime: 90ms}]
`
	// The source s and the receiver r are both behind a, which is two links from the core.
	const fork = `
duration: 8s
parameters: {mode: shared}
topology: {links: ["s:a", "r:a", "a:b", "b:core", "a:c", "c:d", "d:core"], link: delay=1ms}
engine: {strategies: {/g: core-tree/mode~$mode}, trust: {any: true}}
routes: {compute: hops, origins: {prefix: /g, on: core}}
apps:
  - {kind: icm-receiver, on: r, group: /g/1, delivery: core, stop: 7s}
  - {kind: icm-source, on: s, group: /g/1, delivery: core, start: 1s, count: 30}
`
	for name, text := range map[string]string{
		"packets keep to the spanning tree": ring + `
expect: [apps.consumer.received == 100, apps.consumer.delay_mean_ms == 8, counters.spanning_tree_ports == 8, "links.data@n3:n4 == 0"]`,
		"an idle tree sends a hello on each link every 2 s": ring + `
duration: 41s
warmup: 21s
expect: [links.packets == 50, tables.tree_routes.final == 0]`,
		"a flood teaches the producer's prefix": strings.Replace(ring, "on: n3", "on: n2", 1) + `
expect: [counters.packets_total.in.interest@n3 < 20, tables.tree_routes.final@n2 == 1, apps.consumer.received == 100]`,
		"the tree heals at once after a cut": ring + `
events: {at: 2050ms, cut: "n1:n5"}
expect: [apps.consumer.lost == 0, "links.data@n3:n4 == 89"]`,
		"and within three hellos and one more after a silent fault": ring + `
events: {at: 2050ms, mute: "n1:n5"}
expect: [apps.consumer.lost >= 55, apps.consumer.lost <= 80]`,
		"another root takes over": ring + `
events: {at: 500ms, cut: ["n1:n5", "n1:n2"]}
expect: [apps.consumer.lost == 0, counters.spanning_tree_ports == 6]`,
		"any mesh has one tree after loss and the death of its root": `
duration: 30s
sweep: {seed: 1..5}
topology: {generate: "grid:4x4", link: delay=2ms jitter=1ms}
engine: {strategies: {/: spanning-tree}, trust: {any: true}}
nodes: {on: n6, engine: {strategies: {/: spanning-tree/priority~0}}}
events:
  - {at: 0s, change: ["n1:n2 loss=40", "n2:n6 loss=40", "n7:n11 loss=40", "n10:n11 loss=40"]}
  - {at: 3s, stop: n6}
  - {at: 11s, change: ["n1:n2 loss=0", "n7:n11 loss=0", "n10:n11 loss=0"], cut: ["n2:n6", "n5:n6", "n6:n7", "n6:n10"]}
apps: {kind: ping, on: [all, "!n6"], start: 25s, retries: 0, lifetime: 1s}
expect: [counters.spanning_tree_ports == 28, apps.ping.received == 210]`,
		"an object turns where it meets a core tree, and a branch goes with its receiver": fork + `
expect: [apps.icm-receiver.received == 30, apps.icm-receiver.delay_mean_ms == 2, links.data@b->core == 30, tables.core_tree.final == 0,
  counters.core_tree_messages_total == 9]`,
		"an object goes by way of a rendezvous point": strings.Replace(fork, "shared", "rendezvous", 1) + `
expect: [apps.icm-receiver.received == 30, apps.icm-receiver.delay_mean_ms == 6, apps.icm-receiver.duplicates == 0]`,
		"a branch follows the route to the core, and a lost join is sent again": strings.Replace(fork, "shared", "rendezvous", 1) + `
events: [{at: 100ms, cut: "a:b", reroute: true}, {at: 110ms, mute: "c:d"}, {at: 300ms, restore: "c:d"}]
expect: [apps.icm-receiver.received == 30, apps.icm-receiver.delay_mean_ms == 8]`,
	} {
		t.Run(name, func(t *testing.T) { requirePassed(t, runText(t, text, 1, RunOptions{})) })
	}
}
