package strategy_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// star is one router under test, whose upstreams are plain forwarders with a producer each.
type star struct {
	*sim.Network
	t         *testing.T
	router    *sim.Node
	upstreams []*upstream
	consumer  *sim.App
	serial    int
	data      int
	nacks     []ndn.NackReason
}

type upstream struct {
	link     *sim.Link
	producer *sim.App
	silent   bool
	asked    int // Interests that the router put on the link
}

// newStar routes /p, at rising cost, to an upstream for each one-way delay.
func newStar(t *testing.T, strategy string, delays ...time.Duration) *star {
	s, cfg := &star{Network: sim.NewNetwork(7), t: t}, config.DefaultEngine()
	cfg.Trust.Any = true
	add := func(name string) *sim.Node {
		n, err := s.AddNode(name, &cfg)
		s.check(err)
		return n
	}
	s.router = add("router")
	for _, prefix := range []string{"/p", "/unrouted", "/localhost/p", "/localhop/p"} {
		s.router.Control(func(c plane.Exclusive) { s.check(s.router.Forwarder.ChooseStrategy(c, prefix, strategy)) })
	}
	for i, delay := range delays {
		node := add(fmt.Sprint("up", i))
		u := &upstream{link: s.Connect(s.router, node, sim.LinkOptions{Delay: delay}), producer: node.OpenApp()}
		s.check(u.producer.Register(ndn.MustName("/p")))
		u.producer.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) {
			if !u.silent {
				s.check(u.producer.Put(ndn.Data{Name: interest.Name}))
			}
		}
		s.upstreams = append(s.upstreams, u)
		s.route(s.router, "/p", u.link, i+1)
	}
	s.Tap = s.count
	s.consumer = s.newConsumer(s.router)
	return s
}

func (s *star) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *star) route(from *sim.Node, prefix string, over *sim.Link, cost int) {
	from.Control(func(c plane.Exclusive) {
		s.check(c.RIB().Register(ndn.MustName(prefix), mgmt.StaticRoute(over.Port(from).Face.ID, uint64(cost)), clock.Never, nil))
	})
}

func (s *star) count(from *sim.Port, wire []byte) {
	var frame ndn.Frame
	if from.Node == s.router && frame.Decode(wire) == nil && !frame.Nack && new(ndn.Interest).Decode(frame.Fragment) == nil {
		s.upstreams[from.Link.Index].asked++
	}
}

func (s *star) newConsumer(at *sim.Node) *sim.App {
	app := at.OpenApp()
	app.OnData = func(*ndn.Data, *ndn.Headers) { s.data++ }
	app.OnNack = func(_ *ndn.Interest, headers *ndn.Headers) { s.nacks = append(s.nacks, headers.NackReason) }
	return app
}

func (s *star) express(app *sim.App, name string, wait time.Duration) {
	s.check(app.Express(ndn.Interest{Name: ndn.MustName(name)}))
	s.Run(wait)
}

// fetch asks for new names under a prefix, and returns how many Interests each upstream was sent.
func (s *star) fetch(prefix string, count int, pause time.Duration) []int {
	for _, u := range s.upstreams {
		u.asked = 0
	}
	for range count {
		s.serial++
		s.express(s.consumer, fmt.Sprint(prefix, "/", s.serial), pause)
	}
	return s.asked()
}

func (s *star) asked() (counts []int) {
	for _, u := range s.upstreams {
		counts = append(counts, u.asked)
	}
	return counts
}

func (s *star) want(what string, got, want any) {
	s.t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		s.t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
