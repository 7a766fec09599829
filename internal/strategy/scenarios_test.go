package strategy_test

import (
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

const ms = time.Millisecond

// nacksNothing are the strategies that stay silent where the others Nack.
var nacksNothing = []string{"multicast", "access"}

// needRouting are the strategies that cannot be chosen without a routing protocol, and are tested with it.
var needRouting = []string{"routing", "icm-sim", "icm-rim"}

// baselines are no general strategies, and the papers' scenarios test them. Here each has those that apply to it.
var baselines = map[string][]string{"spanning-tree": nil, "core-tree": {"localhost stays on the host", "a spent hop limit goes no further"}}

// scenarios hold for every strategy. Each has a router with two upstreams.
var scenarios = map[string]func(s *star, strategy string){
	"Data comes once": func(s *star, _ string) {
		s.fetch("/p", 20, 50*ms)
		s.want("Data", s.data, 20)
		s.want("Nacks", s.nacks, "[]")
	},
	"every consumer is answered": func(s *star, _ string) {
		s.express(s.newConsumer(s.router), "/p/1", ms)
		s.express(s.consumer, "/p/1", time.Second)
		s.want("Data", s.data, 2)
	},
	"a retransmission repairs a loss": func(s *star, _ string) {
		for _, lost := range []bool{true, false} {
			s.upstreams[0].link.SetMute(lost)
			s.upstreams[1].link.SetMute(lost)
			s.express(s.consumer, "/p/1", 600*ms)
		}
		s.want("Data", s.data, 1)
	},
	"a face that is down is passed over": func(s *star, _ string) {
		s.fetch("/p", 5, 50*ms)
		s.upstreams[0].link.SetCarrier(false)
		s.want("Interests", s.fetch("/p", 20, 50*ms), "[0 20]")
		s.want("Data", s.data, 25)
	},
	"a face that has closed is passed over": func(s *star, _ string) {
		s.fetch("/p", 5, 50*ms)
		s.router.Control(func(c plane.Exclusive) { c.CloseFace(s.router.Ports[0].Face) })
		s.want("Interests", s.fetch("/p", 20, 50*ms), "[0 20]")
	},
	"no Interest goes back": func(s *star, _ string) {
		from := s.upstreams[0]
		from.producer.Close()
		s.route(from.producer.Node, "/p", from.link, 0)
		s.consumer = s.newConsumer(from.producer.Node)
		s.want("Interests", s.fetch("/p", 20, 50*ms), "[0 20]")
		s.want("Data", s.data, 20)
	},
	"localhost stays on the host": func(s *star, _ string) {
		s.route(s.router, "/localhost/p", s.upstreams[0].link, 0)
		s.want("Interests", s.fetch("/localhost/p", 5, 50*ms), "[0 0]")
	},
	"localhop goes one hop": func(s *star, _ string) {
		from := s.upstreams[0]
		s.route(s.router, "/localhop/p", s.upstreams[1].link, 0)
		s.route(from.producer.Node, "/localhop/p", from.link, 0)
		s.want("an application's Interest leaves", s.fetch("/localhop/p", 1, 5*time.Second)[1] > 0, true)
		s.consumer = s.newConsumer(from.producer.Node)
		s.want("Interests of a neighbour", s.fetch("/localhop/p", 5, 50*ms), "[0 0]")
	},
	"a spent hop limit goes no further": func(s *star, _ string) {
		s.check(s.consumer.Express(ndn.Interest{Name: ndn.MustName("/p/1"), HasHopLimit: true, HopLimit: 1}))
		s.Run(time.Second)
		s.want("Interests", s.asked(), "[0 0]")
	},
	"a refusal reaches the consumer": func(s *star, strategy string) {
		s.upstreams[0].producer.Close()
		s.upstreams[1].producer.Close()
		s.express(s.consumer, "/p/1", time.Second)
		s.express(s.consumer, "/unrouted/1", time.Second)
		if slices.Contains(nacksNothing, strategy) {
			s.want("Nacks", s.nacks, "[]")
		} else {
			s.want("Nacks", s.nacks, "[NoRoute NoRoute]")
		}
	},
	"a loop ends": func(s *star, _ string) {
		for _, u := range s.upstreams {
			u.producer.Close()
		}
		a, b := s.upstreams[0], s.upstreams[1]
		across := s.Connect(a.producer.Node, b.producer.Node, a.link.LinkOptions)
		s.route(a.producer.Node, "/p", across, 0)
		s.route(b.producer.Node, "/p", b.link, 0)
		s.express(s.consumer, "/p/1", 10*time.Second)
		s.want("the Interest went round and round", slices.Max(s.asked()) > 2, false)
	},
}

func TestEveryStrategyInEveryScenario(t *testing.T) {
	for _, strategy := range newStar(t, "best-route").router.Forwarder.StrategyNames() {
		if slices.Contains(needRouting, strategy) {
			continue
		}
		for name, scenario := range scenarios {
			if applicable, baseline := baselines[strategy]; baseline && !slices.Contains(applicable, name) {
				continue
			}
			t.Run(strategy+"/"+name, func(t *testing.T) {
				s := newStar(t, strategy, 5*ms, 10*ms)
				scenario(s, strategy)
				s.Run(time.Minute)
				s.want("PIT entries left", s.router.Report().Usage("pit").Entries, 0)
			})
		}
	}
}

func TestASpentInterestSharesTheDataOfAnother(t *testing.T) {
	for _, strategy := range []string{"best-route", "multicast"} {
		s := newStar(t, strategy, 5*ms)
		s.check(s.newConsumer(s.router).Express(ndn.Interest{Name: ndn.MustName("/p/1"), HasHopLimit: true, HopLimit: 1}))
		s.Run(100 * ms)
		s.express(s.consumer, "/p/1", time.Second)
		s.want("Data under "+strategy, s.data, 2)
	}
}

func TestMulticastSparesAnUpstreamThatHasJustRefused(t *testing.T) {
	s := newStar(t, "multicast", ms)
	s.upstreams[0].producer.Close()
	s.express(s.consumer, "/p/1", 5*ms)
	s.express(s.consumer, "/p/1", 10*ms)
	s.want("Interests within the period of suppression", s.asked(), "[1]")
	s.express(s.consumer, "/p/1", 5*ms)
	s.want("Interests after it", s.asked(), "[2]")
}
