package topology

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

func parse(text string) (*Topology, error) {
	t, err := Parse("t.conf", strings.NewReader(text), Options{})
	if err == nil {
		err = t.Finish()
	}
	return t, err
}

func mustParse(t *testing.T, text string) *Topology {
	t.Helper()
	topology, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return topology
}

const sample = `[nodes]
A: _ radius=0.5 Colour=Red
b: _
c:
[switches]
s: _
[links]
a:B delay=10ms bw=100 loss=0.5 jitter=1ms max_queue_size=50 mtu=1400
b:s delay=2ms
c:s delay=3ms use_htb=True
`

func TestAFileGivesNodesLinksAndSegments(t *testing.T) {
	got := mustParse(t, sample)
	if want := (Node{Name: "a", Kind: Host, Params: map[string]string{"radius": "0.5", "Colour": "Red"}}); !reflect.DeepEqual(got.Nodes[0], want) {
		t.Errorf("got %+v, want %+v", got.Nodes[0], want)
	}
	if want := (Link{0, 1, Properties{10 * time.Millisecond, time.Millisecond, 100, 0.5, 50, 1400, 0, false, false}, 8}); got.Links[0] != want {
		t.Errorf("got %+v, want %+v", got.Links[0], want)
	}
	if want := []Segment{{Links: []int{1, 2}, Forwarders: []int{1, 2}}}; !reflect.DeepEqual(got.Segments, want) {
		t.Errorf("got %+v, want %+v", got.Segments, want)
	}
	if want := []Neighbor{{0, 10, []int{0}}, {2, 5, []int{1, 2}}}; !reflect.DeepEqual(got.Neighbors[1], want) {
		t.Errorf("got %+v, want %+v", got.Neighbors[1], want)
	}
}

func TestAFileMeansTheSameHoweverItIsTyped(t *testing.T) {
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(sample)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	want := mustParse(t, sample)
	for _, text := range []string{
		string(wide), "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n"), strings.ReplaceAll(sample, " ", "\t "),
		strings.ReplaceAll(sample, "\n", " # note\n"), strings.ReplaceAll(sample, "=", " = "), strings.ReplaceAll(sample, ":", " : "),
		strings.NewReplacer("[nodes]", "[ Nodes ]", "delay", "Delay", "0.5 j", "0.5% j").Replace(sample),
	} {
		if got := mustParse(t, text); !reflect.DeepEqual(got, want) {
			t.Errorf("%q\ngot  %+v\nwant %+v", text, got, want)
		}
	}
}

func TestMistakesGiveLineAndCause(t *testing.T) {
	const two = "[nodes]\nalpha:\nb:\n[links]\n"
	for text, want := range map[string]string{
		"":                                 "t.conf: the topology has no nodes",
		"a:\n":                             "t.conf:1: this line is in no section",
		"[nodes]\na:\n[link]\n":            "t.conf:3: unknown section",
		"[stations]\nsta1: range=5\n":      "t.conf:2: this is a wireless topology",
		"[nodes]\na:\nA:\n":                `t.conf:3: node "a" is listed twice`,
		"[nodes]\na: radius\n":             `t.conf:2: "radius" is not of the form key=value`,
		"[nodes]\na\x1b[2J:\n":             "t.conf:2: \"a\\x1b[2j\" is not a node name",
		two + "alpa:b\n":                   `t.conf:5: there is no node "alpa"; the nearest name is "alpha"`,
		two + "alpha b\n":                  "t.conf:5: \"alpha b\" does not name two nodes",
		two + "b:b\n":                      "t.conf:5: the link joins",
		two + "alpha:b delay=soon\n":       "t.conf:5: delay=soon: write a period",
		two + "alpha:b loss=101\n":         "t.conf:5: loss=101: write a number of percent from 0 to 100",
		two + "alpha:b bw=NaN\n":           "t.conf:5: bw=NaN",
		two + "s:t\nt:u\nu:s\n" + switches: "t.conf:7: u:s closes a loop",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestWhatMiniNDNRunsIsReadWithItsMeaning(t *testing.T) {
	const two = "[nodes]\na: _\nb: _\n[links]\n"
	const ms = time.Millisecond
	for text, want := range map[string][]Properties{
		"a:b delay=2500":                          {{Delay: 2500 * time.Microsecond}},
		"a:b delay=3msecs jitter=1e3usec":         {{Delay: 3 * ms, Jitter: ms}},
		"a:b delay=.5sec bw=0 loss=0":             {{Delay: 500 * ms}},
		"a:b delay=1ms\n  bw=5":                   {{Delay: ms, Bandwidth: 5}},
		"a:b delay=1ms\nb:a delay=2ms":            {{Delay: ms}, {Delay: 2 * ms}},
		"a:b:first delay=1ms\na:b:2 bw=1":         {{Delay: ms}, {Bandwidth: 1}},
		"a:b delay=1ms\n[faces] x\na:b cost=-1 y": {{Delay: ms}},
	} {
		g := mustParse(t, two+text)
		var got []Properties
		for _, link := range g.Links {
			got = append(got, link.Properties)
		}
		if !slices.Equal(got, want) || len(g.Warnings) > 0 {
			t.Errorf("%q: got %+v and %q, want %+v", text, got, g.Warnings, want)
		}
	}
	for text, want := range map[string]string{
		"a:b dealy=1ms":              `t.conf:5: passed over: dealy=1ms: unknown key; the nearest is "delay"`,
		"[overlay]\nx y z":           "t.conf:5: passed over: unknown section",
		"[faces]\na:b":               `t.conf:6: passed over: "a" and "b" share no link`,
		"[switches]\ns: type=ovs":    "t.conf:6: passed over: a switch's type",
		"[switches]\ns: in the rack": `t.conf:6: passed over: "in" is not`,
	} {
		if got := mustParse(t, two+text).Warnings; len(got) == 0 || !strings.Contains(got[0], want) {
			t.Errorf("%q: got %q, want %s", text, got, want)
		}
	}
}

const switches = "[switches]\ns:\nt:\nu:\n"

func TestFacesChooseTheNeighborsAndTheirCost(t *testing.T) {
	got := mustParse(t, "[nodes]\na:\nb:\nc:\n[switches]\ns:\n[links]\na:s\nb:s\nc:s\n[faces]\na:b cost=7\nb:c\n")
	if distances := got.Distances([]int{0}, ByCost); !slices.Equal(distances, []uint64{0, 7, 9, Unreachable}) {
		t.Errorf("got distances %v", distances)
	}
}

func mustGenerate(t *testing.T, shape string, seed uint64) *Topology {
	t.Helper()
	topology, err := Generate(shape, Options{Seed: seed})
	if err == nil {
		err = topology.Finish()
	}
	if err != nil {
		t.Fatal(err)
	}
	return topology
}

func TestShapes(t *testing.T) {
	for shape, want := range map[string][3]int{ // nodes, links, and hops from n1 to the farthest
		"line:1": {1, 0, 0}, "line:5": {5, 4, 4}, "ring:2": {2, 1, 1}, "ring:7": {7, 7, 3},
		"tree:2x3": {13, 12, 2}, "Grid:3X4": {12, 17, 5}, "geometric:10x1.5": {10, 45, 1},
	} {
		g := mustGenerate(t, shape, 1)
		if got := [3]int{len(g.Nodes), len(g.Links), int(slices.Max(g.Distances([]int{0}, ByHops)))}; got != want {
			t.Errorf("%s: got %v, want %v", shape, got, want)
		}
	}
	for _, shape := range []string{"star:3", "ring:0", "ring:3x3", "grid:3", "grid:9999x9999", "tree:40x2", "geometric:50x0.001", "geometric:100000x1"} {
		if _, err := Generate(shape, Options{}); err == nil {
			t.Errorf("%s was generated", shape)
		}
	}
}

func TestAGeometricGraphFollowsItsSeedAndRadius(t *testing.T) {
	g := mustGenerate(t, "geometric:200x0.15", 1)
	if !reflect.DeepEqual(g, mustGenerate(t, "geometric:200x0.15", 1)) || reflect.DeepEqual(g, mustGenerate(t, "geometric:200x0.15", 2)) {
		t.Error("the graph does not follow the seed")
	}
	for i, a := range g.Nodes {
		for _, b := range g.Nodes[:i] {
			dx, dy := a.At.X-b.At.X, a.At.Y-b.At.Y
			if linked := g.Neighbor(i, g.byName[b.Name]) != nil; linked != (dx*dx+dy*dy <= 0.15*0.15) {
				t.Fatalf("%s and %s: linked is %v", a.Name, b.Name, linked)
			}
		}
	}
}

func TestDistancesAgreeWithBellmanFord(t *testing.T) {
	g := mustGenerate(t, "geometric:60", 3)
	metric := func(n Neighbor) uint64 { return uint64(1 + n.Path[0]*7%13) }
	want := slices.Repeat([]uint64{1 << 40}, len(g.Nodes))
	want[4], want[50] = 0, 0
	for range g.Nodes {
		for node, neighbors := range g.Neighbors {
			for _, n := range neighbors {
				want[node] = min(want[node], want[n.Node]+metric(n))
			}
		}
	}
	if got := g.Distances([]int{4, 50}, metric); !slices.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestSelect(t *testing.T) {
	g := mustGenerate(t, "tree:2x3", 1)
	for words, want := range map[string][]int{"N2 n1": {0, 1}, "n1?": {9, 10, 11, 12}, "all !leaves": {0, 1, 2, 3}, "m*": nil, "centre": {0}, "n1 !n1": nil} {
		if got, err := g.Select(strings.Fields(words)); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("%s: got %v, %v; want %v", words, got, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	f.Add(sample + "[faces]\nb:c cost=3\n")
	f.Fuzz(func(t *testing.T, text string) {
		g, err := parse(text)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "t.conf") {
				t.Fatalf("the error names no file: %v", err)
			}
			return
		}
		for node, neighbors := range g.Neighbors {
			for _, n := range neighbors {
				if !slices.ContainsFunc(g.Neighbors[n.Node], func(back Neighbor) bool { return back.Node == node && back.Cost == n.Cost }) {
					t.Fatalf("%d has the neighbour %+v, but not the other way round", node, n)
				}
			}
		}
	})
}

func FuzzGenerate(f *testing.F) {
	for _, shape := range []string{"line:3", "ring:4", "tree:2x2", "grid:2x3", "geometric:9x0.9"} {
		f.Add(shape)
	}
	f.Fuzz(func(t *testing.T, shape string) {
		if g, err := Generate(shape, Options{}); err == nil && (g.Finish() != nil || slices.Contains(g.Distances([]int{0}, ByHops), Unreachable)) {
			t.Fatalf("%q is not connected", shape)
		}
	})
}
