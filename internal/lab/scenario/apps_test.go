package scenario

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestApplicationsGiveTheValuesThatFollowFromThem(t *testing.T) {
	const file = `
routes: {compute: hops}
apps: [{kind: producer, on: b, prefix: /p, size: 1000, file_size: 5000000}, {kind: get, on: a, prefix: /p}]
`
	// The forger is the nearer, so it answers first.
	const forgery = `
duration: 20s
parameters: {report: false}
topology: {links: ["a:s delay=1ms", "s:bad delay=1ms", "s:good delay=5ms"]}
engine: {strategies: {/: self-learning}, trust: {any: true}}
apps:
  - {kind: producer, on: good, prefix: /p}
  - {kind: bogus-producer, on: bad, prefix: /p}
  - {kind: consumer, on: a, prefix: /p, count: 20, retries: 3, nack_retries: 3, lifetime: 1s, report: $report}
`
	for name, text := range map[string]string{
		"get fills a link whose queue marks, and loses nothing": file + `
topology: {links: "a:b delay=10ms bw=10 max_queue_size=5000 marks=true"}
expect: [apps.get.bytes == 5000000, apps.get.transfer_seconds < 4.8, apps.get.marks > 0, apps.get.marks == counters.congestion_marks_total,
  apps.get.retransmissions == 0, apps.get.delay_max_ms < 80]`, // 85 ms if the marks are ignored
		"get slows down for loss, and repairs it": file + `
topology: {links: "a:b delay=10ms bw=10 loss=2"}
expect: [apps.get.bytes == 5000000, apps.get.transfer_seconds > 10, apps.get.retransmissions > 150, apps.get.retransmissions < 270]`,
		"get gives up": file + `
topology: {links: "a:b delay=1ms bw=10"}
events: {at: 1s, mute: "a:b"}
expect: [apps.get.files_failed == 1, apps.get.lost > 0, apps.get.pending == 0]`,
		"bogus Data is never received": forgery + `
expect: [apps.consumer.received == 0, apps.consumer.lost == 20, apps.consumer.bogus == 80]`,
		"a report shuts the forger out": strings.Replace(forgery, "false", "true", 1) + `
expect: [apps.consumer.received == 20, apps.consumer.bogus > 0, apps.consumer.bogus < 4]`,
	} {
		t.Run(name, func(t *testing.T) { requirePassed(t, runText(t, text, 1, RunOptions{})) })
	}
}

func traceScenario(t *testing.T, rows, keys string) string {
	path := filepath.Join(t.TempDir(), "t.csv")
	if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf(`
topology: {links: ["a:b", "b:c"], link: delay=1ms}
routes: {compute: hops}
apps: [{kind: producer, on: c, prefix: /p}, {kind: trace, file: %q, %s}]`, path, keys)
}

func TestATraceIsReplayedHoweverItIsSaved(t *testing.T) {
	want := []Request{{Node: "b", At: 0, Took: 2 * time.Millisecond}, {Node: "a", At: 1500 * time.Millisecond, Took: 4 * time.Millisecond}}
	for rows, keys := range map[string]string{
		"seconds,name,node\n1.5,/p/2,a\n0,/p/1,b\n":                          "on: all",
		"\ufeffNode;Size;Name;Time\r\nB;9;/p/1;0\r\n;;;\r\nA;9;/p/2;1,5\r\n": "on: all",
		"# a note, of no use\n0\t/1\tb\n3\t/2\ta":                            "on: [a, b], prefix: /p, speed: 2",
		"1700000000, \"/p/1\", b\n1700000001.5, /p/2, a\n":                   "on: all",
	} {
		var got []Request
		for _, q := range runText(t, traceScenario(t, rows, keys), 1, RunOptions{Requests: true}).Runs[0].Requests {
			if q.Outcome == "received" && q.Attempts == 1 && q.Name.String() == fmt.Sprint("/p/", len(got)+1) {
				got = append(got, Request{Node: q.Node, At: q.At.Round(time.Microsecond), Took: q.Took})
			}
		}
		if !slices.EqualFunc(got, want, func(a, b Request) bool { return a.Node == b.Node && a.At == b.At && a.Took == b.Took }) {
			t.Errorf("%q: got %+v", rows, got)
		}
	}
	for rows, want := range map[string]string{
		"seconds,name\n":        "t.csv: the trace has no requests",
		"0,/p/1\nsoon,/p/2\n":   `t.csv:2: "soon" is not a number of seconds`,
		"0,/p/1\n#N/A,/p/2\n":   `t.csv:2: "#N/A" is not a number of seconds`,
		"0,/p/1,a\n1,/p/2\n":    "t.csv:2: a column is missing",
		"0,/p/1,a\n1,/p/2,zz\n": `t.csv:2: the trace is not replayed on a node "zz"`,
	} {
		if _, err := plansOf(traceScenario(t, rows, "on: all")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", rows, err, want)
		}
	}
}

func FuzzTrace(f *testing.F) {
	f.Add("seconds,name,node\n1.5,/p/2,a\n0,/p/1,b\n")
	f.Add("1700000000;/a\n")
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := parseTrace("t.csv", []byte(text))
		if err != nil {
			return
		}
		for _, rows := range parsed.byNode {
			if rows[0].at < 0 || rows[len(rows)-1].at > maxDuration {
				t.Fatalf("the times are %v to %v", rows[0].at, rows[len(rows)-1].at)
			}
		}
	})
}

func TestAnExpectationThatNoRunCouldBreakIsReported(t *testing.T) {
	patient := strings.Replace(stream, "50ms", "1s, retries: 1", 1)
	for _, c := range [][3]string{
		{patient, "apps.consumer.lost == 0", "no request of consumer has time"},
		{patient, "apps.consumer.loss@a < 0.01", "no request of consumer has time"},
		{patient, "apps.consumer.lost / apps.consumer.sent <= 0.5", "no request of consumer has time"},
		{patient, "apps.consumer.received == 100", ""},
		{stream, "apps.consumer.lost == 0", ""},
		{stream, "apps.consumer.lost < 100", ""},
		{stream, "apps.consumer.lost <= 100", "only 100 requests"},
		{stream, "apps.consumer.loss <= 5", "at most 1"},
		{stream, "links.packets >= 0", "any values"},
		{stream, "links.packets != 7", ""},
		{stream, "links.packets - links.data >= 0", ""},
		{stream, "0 - links.packets < 1", "any values"},
		{stream, "hops == hops", "the same"},
		{stream, "tables.cs.max <= 65536", "limit is 65536"},
	} {
		for _, strict := range []bool{false, true} {
			o := runText(t, c[0]+"expect: "+c[1], 1, RunOptions{Strict: strict})
			got := o.Runs[0].Expectations[0].Unbreakable
			if !strings.Contains(got, c[2]) || (got == "") != (c[2] == "") || o.Passed != (!strict || got == "") {
				t.Errorf("%s: got %q and passed %v, want %q", c[1], got, o.Passed, c[2])
			}
		}
	}
}

func TestALayoutReroutesTowardAProducerThatHasMoved(t *testing.T) {
	plans, err := plansOf(stream + "events: {at: 1s, move: producer, to: a, reroute: true}")
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		layout := plans[0].Layout()
		if before, after := layout.Nodes[1].Routes[0].Via, layout.Events[1].Routes["b"][0].Via; before != "c" || after != "a" {
			t.Errorf("b's route leads to %s and then to %s", before, after)
		}
	}
}
