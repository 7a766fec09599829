package probe_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/trace"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const linkDelay = 5 * time.Millisecond

// testbed is a simulated network whose nodes are named by letters.
type testbed struct {
	*sim.Network
	t     *testing.T
	nodes map[rune]*sim.Node
}

// newTestbed makes nodes from their letters. configure may be nil.
func newTestbed(t *testing.T, letters string, configure func(letter rune, cfg *config.Engine)) *testbed {
	b := &testbed{sim.NewNetwork(1), t, map[rune]*sim.Node{}}
	for _, letter := range letters {
		cfg := config.DefaultEngine()
		cfg.Trust.Any, cfg.BFD.Mode = true, "off"
		if configure != nil {
			configure(letter, &cfg)
		}
		node, err := b.AddNode(string(letter), &cfg)
		b.must(err)
		b.nodes[letter] = node
	}
	return b
}

func withStrategy(name string) func(rune, *config.Engine) {
	return func(_ rune, cfg *config.Engine) { cfg.Strategies = map[string]string{"/p": name} }
}

func (b *testbed) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

// link joins each node of a path to the next.
func (b *testbed) link(path string) (links []*sim.Link) {
	for i := 1; i < len(path); i++ {
		links = append(links, b.Connect(b.nodes[rune(path[i-1])], b.nodes[rune(path[i])], sim.LinkOptions{Delay: linkDelay}))
	}
	return links
}

// route is link, and routes /p along the path. A later route of a node costs more.
func (b *testbed) route(path string) []*sim.Link {
	links := b.link(path)
	for _, link := range links {
		b.addRoute(link.Ports[0], "/p")
	}
	return links
}

func (b *testbed) addRoute(port *sim.Port, prefix string) {
	route := table.Route{Face: port.Face.ID, Cost: uint64(port.Link.Index), Origin: uint16(control.OriginStatic), Flags: table.ChildInherit}
	port.Node.Control(func(c plane.Exclusive) { b.must(c.RIB().Register(ndn.MustName(prefix), route, clock.Never, nil)) })
}

// produce answers the Interests under a prefix.
func (b *testbed) produce(at rune, prefix string) *sim.App {
	app := b.nodes[at].OpenApp()
	b.must(app.Register(ndn.MustName(prefix)))
	app.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) {
		if interest.Name.HasPrefix(ndn.MustName(prefix)) {
			b.must(app.Put(ndn.Data{Name: interest.Name, Freshness: time.Minute}))
		}
	}
	return app
}

// consumer is a trace.Network that runs the simulation while it waits.
type consumer struct {
	*sim.App
	b *testbed
}

func (b *testbed) consumer(at rune) consumer { return consumer{b.nodes[at].OpenApp(), b} }

func (c consumer) Express(interest ndn.Interest) (data *ndn.Data, rtt time.Duration, err error) {
	c.OnData = func(got *ndn.Data, _ *ndn.Headers) {
		if interest.Matches(got) {
			data = new(ndn.Data)
			c.b.must(data.Decode(slices.Clone(got.Wire)))
		}
	}
	c.OnNack = func(refused *ndn.Interest, headers *ndn.Headers) {
		if refused.Name.Equal(interest.Name) {
			err = trace.Nack(headers.NackReason)
		}
	}
	sent := c.b.Now()
	c.b.must(c.App.Express(interest))
	if !c.b.RunUntil(interest.Lifetime, func() bool { return data != nil || err != nil }) {
		err = trace.ErrSilence
	}
	return data, c.b.Now() - sent, err
}

func (c consumer) Pause(period time.Duration) { c.b.Run(period) }
func (c consumer) Random() uint64             { return c.b.Rand.Uint64() }

// fetch sends an ordinary Interest from a.
func (b *testbed) fetch(name string) error {
	_, _, err := b.consumer('a').Express(ndn.Interest{Name: ndn.MustName(name), Lifetime: time.Second})
	return err
}

// expect traces a name from a. The path has a letter or * for each hop, and the texts must be in the reason or the notes.
func (b *testbed) expect(name, path string, end trace.End, texts ...string) *trace.Result {
	b.t.Helper()
	return b.expectWith(trace.Options{Name: ndn.MustName(name), MaxHops: 32}, path, end, texts...)
}

func (b *testbed) expectWith(options trace.Options, path string, end trace.End, texts ...string) *trace.Result {
	b.t.Helper()
	options.Timeout = 2 * time.Second
	result, err := trace.Walk(b.consumer('a'), options)
	b.must(err)
	got := ""
	for _, hop := range result.Hops {
		if hop.Silent {
			got += "*"
		}
		got += strings.TrimPrefix(hop.Name, "/")
	}
	reached := end == trace.Producer || end == trace.Cache || end == trace.Data
	if got != path || result.End != end || result.Reached != reached {
		b.t.Fatalf("the path is %s and ends with %s (%s); want %s and %s", got, result.End, result.Reason, path, end)
	}
	for _, text := range texts {
		if said := fmt.Sprint(result.Reason, result.Notes); !strings.Contains(said, text) {
			b.t.Errorf("%q is missing from: %s", text, said)
		}
	}
	return result
}
