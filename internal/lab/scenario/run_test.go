package scenario

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket/pcapgo"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
)

func runText(t testing.TB, text string, jobs int, options RunOptions) *Outcome {
	t.Helper()
	file, err := Parse("s.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return runFile(t, file, jobs, options)
}

func runFile(t testing.TB, file *File, jobs int, options RunOptions) *Outcome {
	t.Helper()
	outcome, err := file.Run(t.Context(), jobs, options)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func requirePassed(t testing.TB, o *Outcome) {
	t.Helper()
	for _, run := range o.Runs {
		for _, v := range run.Expectations {
			if v.Outcome != Passed {
				t.Errorf("%s: %s %s (%s)", run.Label, v.Outcome, v.Text, v.Detail())
			}
		}
	}
	if o.Counts()[Passed] == 0 {
		t.Error("nothing was expected")
	}
}

// stream asks 100 times in the first second, over two links of 2 ms.
const stream = `
duration: 2s
topology: {links: ["a:b", "b:c"], link: delay=2ms}
routes: {compute: shortest}
apps:
  - {kind: producer, on: c, prefix: /p}
  - {kind: consumer, on: a, prefix: /p, rate: 100, count: 100, lifetime: 50ms}
`

// Each expected value is worked out from the scenario, not taken from a run.
func TestScenariosGiveTheValuesThatFollowFromThem(t *testing.T) {
	for name, text := range map[string]string{
		"a stream": stream + `
expect: [apps.consumer.received == 100, apps.consumer.delay_mean_ms == 8, apps.consumer.delay_p99_ms == 8, apps.consumer.loss == 0,
  links.packets == 400, links.data@c->b == 100, links.data@b->c == 0, "links.frames@b:a == 200", tables.cs.final@b == 100,
  counters.packets_total.out.data@b == 100, hops == 400]`,
		"a warm-up": stream + `
warmup: 495ms
expect: [apps.consumer.sent == 50, apps.consumer.received == 50, links.interests == 100, counters.packets_total.out.interest@a == 50]`,
		"a cut is noticed": stream + `
events: [{at: 199ms, cut: "b:c"}, {at: 499ms, restore: "c:b"}]
expect: [apps.consumer.nacks == 30, apps.consumer.lost == 30, apps.consumer.timeouts == 0]`,
		"one direction fails silently": stream + `
events: [{at: 199ms, mute: c->b}, {at: 499ms, restore: c->b}]
expect: [apps.consumer.timeouts == 30, apps.consumer.nacks == 0, apps.producer.served == 100]`,
		"a link changes": stream + `
events: [{at: 499ms, change: "a:b delay=3ms"}]
expect: [apps.consumer.delay_mean_ms == 9, apps.consumer.delay_max_ms == 10]`,
		"a node restarts with its routes and applications, and its counts are kept": stream + `
events: [{at: 199ms, stop: [b, c]}, {at: 499ms, start: [b, c]}]
expect: [apps.consumer.lost == 30, tables.cs.final@b == 50, links.data@b->a == 70, counters.packets_total.out.data@b == 70]`,
		"a producer moves": stream + `
events: [{at: 499ms, move: producer, to: b, reroute: true}]
expect: [apps.consumer.lost == 0, apps.producer.served@b == 50, apps.producer.served@c == 50]`,
		"an application is halted": stream + `
events: [{at: 499ms, halt: consumer}]
expect: apps.consumer.sent == 50`,
		"one that is halted before its start never runs": strings.Replace(stream, "50ms", "50ms, start: 1s", 1) + `
events: [{at: 499ms, halt: consumer}]
expect: links.interests == 0`,
		"a reroute passes over producers that do not run": `
duration: 2s
topology: {links: ["a:halted", "a:stopped", "a:late", "a:far delay=9ms"]}
routes: {compute: shortest}
events: [{at: 100ms, halt: first}, {at: 200ms, reroute: true}]
apps:
  - {kind: producer, name: first, on: halted, prefix: /p}
  - {kind: producer, on: stopped, prefix: /p, stop: 100ms}
  - {kind: producer, on: late, prefix: [/p, /only], start: 1500ms}
  - {kind: producer, on: far, prefix: /p}
  - {kind: consumer, on: a, prefix: /p, start: 300ms, count: 10}
  - {kind: consumer, on: a, prefix: /only, start: 1600ms, count: 3}
expect: [apps.producer.served@far == 10, apps.producer.served@late == 3]`,
		"with no duration, a run outlasts a late start": `
topology: {links: "a:b"}
routes: {compute: hops}
events: [{at: 25s, cut: "a:b"}]
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, start: 20s}]
expect: [apps.consumer.received == 50, seconds == 35]`,
		"routing gives each way to one neighbour its own cost": `
duration: 5s
topology: {switches: [s, t], links: ["a:p delay=60ms", "a:s delay=30ms", "p:s delay=1ms", "a:t delay=1ms", "p:t delay=1ms"]}
engine: {routing: {router: /$node}, trust: {any: true}}
apps: [{kind: producer, on: p, prefix: /p}, {kind: consumer, on: a, prefix: /p, start: 3s, count: 10}]
expect: [apps.consumer.received == 10, apps.consumer.delay_max_ms == 4]`,
		"Data passes though its announcement fits no fragment": `
topology: {links: "a:p mtu=100"}
engine: {strategies: {/: self-learning}, trust: {any: true}}
apps: [{kind: producer, on: p, prefix: /p}, {kind: consumer, on: a, prefix: /p, start: 1s, count: 10}]
expect: apps.consumer.received == 10`,
		"what a cut loses of a slow ICM stream is repaired by the way that the next object came": `
duration: 8s
topology: {generate: "ring:6", link: delay=2ms}
engine: {routing: {router: /$node}, trust: {any: true}}
events: [{at: 4s, cut: "n1:n2"}]
apps: [{kind: icm-source, on: n1, group: /icm/sim/c, rate: 20, count: 100, start: 1s, size: 500}, {kind: icm-receiver, on: n3, group: /icm/sim/c}]
expect: [apps.icm-receiver.received == 100, apps.icm-receiver.delay_max_ms > 50, apps.icm-receiver.delay_max_ms < 150]`,
		"Nacks are retried": strings.Replace(stream, "50ms", "50ms, nack_retries: 2, nack_delay: 1ms", 1) + `
events: [{at: 0s, cut: "b:c"}]
expect: [apps.consumer.nacks == 300, apps.consumer.retransmissions == 200, apps.consumer.lost == 100]`,
		"the mean PIT is rate times round trip, though samples come at the traffic's own period": `
duration: 20s
sample: 10ms
topology: {links: "a:b delay=1ms"}
routes: {static: {on: a, prefix: /p, via: b}}
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, rate: 100}]
expect: [tables.pit.mean@a > 0.17, tables.pit.mean@a < 0.23, tables.pit.max == 1, apps.consumer.sent == 2000]`,
		"loss is in percent, each way": `
topology: {links: "a:b loss=10"}
routes: {compute: hops}
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, rate: 1000, count: 5000}]
expect: [apps.consumer.loss > 0.17, apps.consumer.loss < 0.21]`,
		"a transfer fills the bandwidth, in fragments": `
topology: {links: "a:b delay=1ms bw=8 mtu=1500 jitter=1ms"}
routes: {compute: hops}
apps: [{kind: producer, on: b, prefix: /p, size: 4000, file_size: 999999}, {kind: transfer, on: a, prefix: /p}]
expect: [apps.transfer.bytes == 999999, links.data == 250, links.frames@b->a == 750, apps.transfer.transfer_seconds > 1,
  apps.transfer.transfer_seconds < 1.05, apps.transfer.files_completed == 1]`,
		"Zipf's law": `
topology: {links: "a:b"}
routes: {compute: hops}
engine: {tables: {cs: {packets: 1}}}
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, rate: 1000, count: 9000, zipf: {names: 2, exponent: 1}}]
expect: [counters.cs_hits_total@a > 4800, counters.cs_hits_total@a < 5200] # two draws agree 5 times in 9`,
		"a segment's cables have their own delay and faults": `
topology: {switches: [s, t], links: ["a:s delay=1ms", "s:t delay=2ms", "t:b delay=4ms", "t:c"]}
routes: {compute: shortest}
events: [{at: 0s, cut: "c:t"}]
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: [a, c], prefix: /p/$node, count: 5}]
expect: [apps.consumer.delay_mean_ms@a == 14, apps.consumer.lost@c == 5, "links.frames@s:t == 10", "links.frames@t:c == 0"]`,
		"two links between two nodes are two cables, and an event means both": `
topology: {links: ["a:b delay=5ms", "b:a delay=2ms"]}
routes: {compute: shortest, next_hops: all}
events: {at: 450ms, cut: "a:b"}
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, count: 10}]
expect: [apps.consumer.delay_max_ms == 4, apps.consumer.lost == 5, links.data@b->a == 5]`,
		"a node may be plugged into a segment twice": `
topology: {switches: s, links: ["a:s delay=5ms", "s:a delay=2ms", "s:b"]}
routes: {compute: shortest}
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, count: 3}]
expect: [apps.consumer.delay_max_ms == 4, apps.consumer.received == 3]`,
		"jitter lies either side of the delay": `
topology: {links: "a:b delay=10ms jitter=4ms"}
routes: {compute: hops}
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, rate: 1000, count: 2000}]
expect: [apps.consumer.delay_mean_ms > 19.7, apps.consumer.delay_mean_ms < 20.3, apps.consumer.delay_max_ms > 27]`,
		"the queue's size counts the frames in flight": `
topology: {links: "a:b delay=100ms max_queue_size=7"}
routes: {compute: hops}
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, rate: 1000, count: 50}]
expect: apps.consumer.received == 7`,
		"link reliability repairs loss": `
topology: {links: "a:b delay=1ms loss=5 reliability=true"}
routes: {compute: hops}
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, rate: 500, count: 500}]
expect: [apps.consumer.lost == 0, counters.link_retransmissions_total > 30]`,
		"the built-in routing follows delay and cost": `
parameters: {cost: ""}
duration: 6s
topology: {links: ["a:c delay=9ms $cost", "a:b delay=2ms", "b:c delay=2ms"]}
engine: {routing: {router: /$node}, trust: {any: true}}
apps: [{kind: producer, on: c, prefix: /p}, {kind: consumer, on: a, prefix: /p, count: 1, start: 5s}]
variants:
  delay: {expect: apps.consumer.delay_mean_ms == 8}
  cost: {parameters: {cost: cost=3}, expect: apps.consumer.delay_mean_ms == 18}`,
		"routes follow delay or hops": `
parameters: {by: ""}
topology: {links: ["a:c delay=9ms", "a:b delay=2ms", "b:c delay=2ms"]}
routes: {compute: $by}
apps: [{kind: producer, on: c, prefix: /p}, {kind: consumer, on: a, prefix: /p, count: 1}]
variants:
  fast: {parameters: {by: shortest}, expect: apps.consumer.delay_mean_ms == 8}
  few: {parameters: {by: hops}, expect: apps.consumer.delay_mean_ms == 2 + 2 * fast/apps.consumer.delay_mean_ms}`,
		"settings are laid over each other": `
parameters: {size: 0}
sweep: {size: 2..3}
topology: {generate: "line:3"}
routes: {compute: hops}
engine: {tables: {cs: {packets: 9}}}
nodes: {on: n2, engine: {tables: {cs: {packets: $size}}}}
variants: {v: {nodes: {on: n3, engine: {tables: {cs: {packets: 1}}}}, engine: {tables: {cs: {policy: fifo}}}}}
apps: [{kind: producer, on: n3, prefix: /p}, {kind: consumer, on: n1, prefix: /p, count: 20}]
expect: [tables.cs.final@n1 == 9, tables.cs.final@n2 == $size, tables.cs.final@n3 == 1]`,
		"repeated items pick the same nodes in each variant": `
topology: {generate: "grid:5x5", link: delay=1ms}
routes: {compute: hops}
apps: [{kind: producer, on: all, pick: 1, repeat: 3, prefix: /g/$i}, {kind: consumer, on: all, pick: 4, repeat: 3, prefix: /g/$i, count: 2}]
variants: {a: {}, b: {apps: {kind: producer, name: idle, on: all, pick: 2, prefix: /idle}}}
expect: [apps.consumer.received == 24, apps.producer.served == 6, links.bytes == a/links.bytes]`,
	} {
		t.Run(name, func(t *testing.T) { requirePassed(t, runText(t, text, 1, RunOptions{})) })
	}
}

func TestExpectationsFail(t *testing.T) {
	for expectation, want := range map[string]string{
		"apps.consumer.lost > 0":        "0 against 0",
		"apps.consumer.lots == 0":       `s.yaml:8: expect.0: this run has no metric "apps.consumer.lots"`,
		"tables.pit.max@z == 0":         `there is no node "z"`,
		"apps.consumer.lost@b == 0":     `node "b" has no metric`,
		"links.frames@a->c == 0":        "no link joins",
		"1 / apps.consumer.lost >= 0.5": "no finite value",
	} {
		o := runText(t, stream+"expect: "+expectation, 1, RunOptions{})
		if v := o.Runs[0].Expectations[0]; o.Passed || v.Outcome != Failed || !strings.Contains(v.Detail(), want) {
			t.Errorf("%s: got %+v, want a failure with %s", expectation, v, want)
		}
	}
}

func TestTheSeedAloneDecidesTheOutput(t *testing.T) {
	output := func(seed string, jobs int) []byte {
		text, err := json.Marshal(runText(t, "seed: "+seed+`
duration: 3s
parameters: {loss: 0}
sweep: {loss: [1, 5, 10]}
topology: {generate: "geometric:20", link: delay=3ms jitter=2ms bw=5 mtu=600 loss=$loss, switches: s, links: ["n1:s", "n9:s", "n20:s"]}
routes: {compute: shortest, next_hops: nearer}
engine: {strategies: {/m: multicast}}
apps:
  - {kind: producer, on: all, pick: 2, prefix: [/m, /u]}
  - {kind: consumer, on: all, prefix: [/m, /u], rate: 30, arrivals: poisson, spread: 1s, lifetime: 100ms, retries: 2, zipf: {names: 300}}
events: [{at: 1s, stop: n1?}, {at: 2s, start: all, reroute: true}]`, jobs, RunOptions{}).Runs[2].Nodes)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	first := output("1", 1)
	if !bytes.Equal(first, output("1", 3)) {
		t.Error("one seed gave two outputs")
	}
	if bytes.Equal(first, output("2", 1)) {
		t.Error("two seeds gave one output")
	}
}

func TestABareTopologyPingsAllPairs(t *testing.T) {
	split := filepath.Join(t.TempDir(), "split.conf")
	if err := os.WriteFile(split, []byte("[nodes]\na:\nlocalhost:\n<c>:\n[links]\na:localhost loss=20\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string][2]float64{"../../../configs/sim/campus.conf": {42, 0}, "grid:3x3": {72, 0}, "line:1": {0, 0}, split: {2, 4}} {
		file, err := Open(path)
		if err != nil {
			t.Fatal(err)
		}
		o := runFile(t, file, 1, RunOptions{})
		run := o.Runs[0]
		if got := [2]float64{run.Metrics["apps.ping.received"], run.Metrics["apps.ping.lost"]}; got != want || o.Passed != (want[1] == 0) || len(run.Notes) != int(want[1]) {
			t.Errorf("%s: answered and lost %v, want %v; passed %v; notes %q", path, got, want, o.Passed, run.Notes)
		}
	}
}

func TestACaptureHoldsEachFrameAtItsTime(t *testing.T) {
	folder := t.TempDir()
	runText(t, stream, 1, RunOptions{Capture: folder})
	text, err := os.ReadFile(filepath.Join(folder, "2-b-c.pcap"))
	reader, errReader := pcapgo.NewReader(bytes.NewReader(text))
	if err := cmp.Or(err, errReader); err != nil {
		t.Fatal(err)
	}
	for i := range 200 {
		packet, info, err := reader.ReadPacketData()
		var frame ndn.Frame
		if err != nil || !bytes.Equal(packet[12:14], []byte{0x86, 0x24}) || frame.Decode(packet[14:]) != nil {
			t.Fatalf("frame %d: %x, %v", i, packet, err)
		}
		at, kind := time.Duration(i/2*10+2+i%2*2)*time.Millisecond, []byte{ndn.TypeInterest, ndn.TypeData}[i%2]
		if got := info.Timestamp.Sub(sim.Epoch()); got != at || frame.Fragment[0] != kind {
			t.Fatalf("frame %d has type %d at %v, want %d at %v", i, frame.Fragment[0], got, kind, at)
		}
	}
	if _, _, err := reader.ReadPacketData(); err != io.EOF { //nolint:errorlint // the reader returns it bare
		t.Errorf("after the last frame: %v", err)
	}
}

func TestAReceiverWithNoSourceCannotProveThatNothingIsLost(t *testing.T) {
	outcome := runText(t, `
topology: {links: "a:b"}
engine: {routing: {router: /$node}, trust: {any: true}}
apps: [{kind: icm-source, on: a, group: /icm/sim/c}, {kind: icm-receiver, on: b, group: /icm/sim/typo}]
expect: apps.icm-receiver.lost == 0`, 1, RunOptions{Strict: true})
	if outcome.Counts()[Passed] > 0 {
		t.Error("the expectation has passed")
	}
}

func TestARunThatEndsBeforeAnApplicationStartsSaysSo(t *testing.T) {
	outcome := runText(t, strings.Replace(stream, "duration: 2s", "", 1)+"  - {kind: consumer, name: late, on: b, prefix: /p, start: 1m}", 1, RunOptions{})
	if notes := outcome.Runs[0].Notes; len(notes) != 1 || !strings.Contains(notes[0], "late on b never started") {
		t.Errorf("the notes are %q", notes)
	}
}
