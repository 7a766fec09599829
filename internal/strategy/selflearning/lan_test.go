package selflearning_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

const ms = time.Millisecond

// lan is a simulated network of self-learning nodes, which trust anyone unless configure says otherwise.
type lan struct {
	*sim.Network
	t         testing.TB
	configure func(node string, cfg *config.Engine)
	nodes     map[string]*sim.Node
	links     map[string]*sim.Link
	asked     int
}

// newLAN builds links of 1 ms from words such as "a-b-c", a chain, and "a+b+c", a shared segment.
func newLAN(t testing.TB, seed uint64, layout string, configure func(node string, cfg *config.Engine)) *lan {
	l := &lan{Network: sim.NewNetwork(seed), t: t, configure: configure, nodes: map[string]*sim.Node{}, links: map[string]*sim.Link{}}
	for word := range strings.FieldsSeq(layout) {
		var members []*sim.Node
		for _, name := range strings.FieldsFunc(word, func(r rune) bool { return r == '-' || r == '+' }) {
			members = append(members, l.node(name))
		}
		if strings.Contains(word, "+") {
			l.links[word] = l.Share(sim.LinkOptions{Delay: ms, MTU: 1500}, members...)
			continue
		}
		for i, to := range members[1:] {
			l.links[members[i].Name+"-"+to.Name] = l.Connect(members[i], to, sim.LinkOptions{Delay: ms, MTU: 1500})
		}
	}
	return l
}

func (l *lan) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func (l *lan) node(name string) *sim.Node {
	if l.nodes[name] == nil {
		cfg := config.DefaultEngine()
		cfg.Strategies, cfg.Trust.Any = map[string]string{"/": "self-learning"}, true
		if l.configure != nil {
			l.configure(name, &cfg)
		}
		node, err := l.AddNode(name, &cfg)
		l.must(err)
		l.nodes[name] = node
	}
	return l.nodes[name]
}

// producer answers everything under a prefix.
type producer struct {
	*sim.App
	signer    ndn.Signer
	freshness time.Duration
	served    int
}

func (l *lan) produce(node, prefix string) *producer {
	p := &producer{App: l.node(node).OpenApp()}
	l.must(p.Register(ndn.MustName(prefix)))
	p.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) {
		p.served++
		wire, err := (&ndn.Data{Name: interest.Name, Content: []byte(node), Freshness: p.freshness}).Encode(p.signer)
		l.must(err)
		p.Send(wire, ndn.Headers{})
	}
	return p
}

// request is one Interest of a consumer that never retransmits.
type request struct {
	sent, answered time.Duration
	content        string // the producer's node
	nack           ndn.NackReason
	done           bool
}

func (l *lan) express(node string, interest ndn.Interest) *request {
	r, app := &request{sent: l.Now()}, l.node(node).OpenApp()
	app.OnData = func(data *ndn.Data, _ *ndn.Headers) {
		r.content, r.answered, r.done = string(data.Content), l.Now(), true
		app.Close()
	}
	app.OnNack = func(_ *ndn.Interest, headers *ndn.Headers) { r.nack, r.done = headers.NackReason, true }
	l.must(app.Express(interest))
	return r
}

// await runs until the request has ended and the network is quiet again.
func (l *lan) await(r *request) *request {
	l.RunUntil(ndn.DefaultLifetime, func() bool { return r.done })
	l.Run(20 * ms)
	return r
}

func (l *lan) get(node, name string) *request {
	return l.await(l.express(node, ndn.Interest{Name: ndn.MustName(name)}))
}

func (l *lan) newName(prefix string) ndn.Name {
	l.asked++
	return ndn.MustName(prefix).Append(ndn.Generic(fmt.Sprint("n", l.asked)))
}

// fetch asks for a new name under a prefix, requires the answer to come from a node, and returns the delay.
func (l *lan) fetch(node, prefix, from string) time.Duration {
	l.t.Helper()
	r := l.await(l.express(node, ndn.Interest{Name: l.newName(prefix)}))
	if r.content != from {
		l.t.Fatalf("%s asked under %s and got %+v, want Data from %q", node, prefix, *r, from)
	}
	return r.answered - r.sent
}

// stream asks for a new name every period from one application, and returns a function that counts the unanswered.
func (l *lan) stream(node, prefix string, period time.Duration, count int) (outcome func() (lost int, slowest time.Duration)) {
	app, waiting := l.node(node).OpenApp(), map[string]time.Duration{}
	var slowest time.Duration
	app.OnData = func(data *ndn.Data, _ *ndn.Headers) {
		slowest = max(slowest, l.Now()-waiting[string(data.Name)])
		delete(waiting, string(data.Name))
	}
	for i := range count {
		l.After(time.Duration(i)*period, func() {
			name := l.newName(prefix)
			waiting[string(name)] = l.Now()
			l.must(app.Express(ndn.Interest{Name: name}))
		})
	}
	return func() (int, time.Duration) { return len(waiting), slowest }
}

// addRoute adds a static route over a link.
func (l *lan) addRoute(node, prefix, link string) {
	l.nodes[node].Control(func(c plane.Exclusive) {
		l.must(c.RIB().Register(ndn.MustName(prefix), mgmt.StaticRoute(l.links[link].Port(l.nodes[node]).Face.ID, 0), clock.Never, nil))
	})
}

// routes returns the neighbours of a node's learned paths for a prefix, best first.
func (l *lan) routes(node, prefix string) string {
	var via []string
	l.node(node).Control(func(c plane.Exclusive) {
		for _, route := range c.RIB().AppendRoutes(nil, c.HashKey().Hashed(ndn.MustName(prefix))) {
			if f := c.Face(route.Face); control.Origin(route.Origin) == control.OriginPrefixAnn && !f.Local {
				via = append(via, strings.TrimPrefix(f.RemoteURI, "sim://"))
			}
		}
	})
	return strings.Join(via, " ")
}

func (l *lan) wantRoutes(node, prefix, want string) {
	l.t.Helper()
	if got := l.routes(node, prefix); got != want {
		l.t.Fatalf("%s has learned %s via %q, want %q", node, prefix, got, want)
	}
}

// metric sums a value over the named nodes, or over all.
func (l *lan) metric(nodes, name string, labels ...string) (sum int) {
	for _, node := range l.Nodes {
		if nodes == "" || strings.Contains(" "+nodes+" ", " "+node.Name+" ") {
			sum += int(node.Report().Value(name, labels...))
		}
	}
	return sum
}

func (l *lan) floods(nodes, action string) int {
	return l.metric(nodes, "self_learning_floods_total", "action", action)
}

// sent is a packet that a node put on a link.
type sent struct {
	from string
	link *sim.Link
	ndn.Headers
	interest bool
}

// record collects the Interests, Data and Nacks that are sent from now on.
func (l *lan) record() *[]sent {
	var all []sent
	l.Tap = func(from *sim.Port, wire []byte) {
		var frame ndn.Frame
		if frame.Decode(wire) == nil && len(frame.Fragment) > 0 && frame.FragIndex == 0 {
			all = append(all, sent{from.Node.Name, from.Link, frame.Clone(), frame.Fragment[0] == ndn.TypeInterest && !frame.Nack})
		}
	}
	return &all
}

func count(all *[]sent, matches func(sent) bool) (n int) {
	for _, s := range *all {
		if matches(s) {
			n++
		}
	}
	return n
}

func isDiscovery(s sent) bool { return s.interest && !s.NonDiscovery }

func want[T comparable](t testing.TB, what string, got, wanted T) {
	t.Helper()
	if got != wanted {
		t.Errorf("%s: got %v, want %v", what, got, wanted)
	}
}
