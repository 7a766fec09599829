package selflearning_test

import (
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// campus is a tree under the gateway r. Hosts cache 100 packets, and the others 2.
type campus struct {
	*lan
	internet *producer
}

func newCampus(t *testing.T, strategy string) campus {
	l := newLAN(t, 1, "wan-r r-a-a1 a-a2 r-b-b1", func(node string, cfg *config.Engine) {
		cfg.Strategies["/"], cfg.BFD.Mode = strategy, "off"
		cfg.Tables.CS.Packets = 100
		switch node {
		case "wan":
			cfg.Strategies, cfg.Tables.CS.Packets = nil, 0
		case "r":
			cfg.SelfLearning.Gateway.LocalPrefixes = []ndn.Name{ndn.MustName("/lan")}
			fallthrough
		case "a", "b":
			cfg.Tables.CS.Packets = 2
		}
	})
	l.addRoute("r", "/", "wan-r")
	n := campus{l, l.produce("wan", "/")}
	for _, host := range []string{"a1", "a2", "b1"} {
		n.fetch(host, "/www", "wan")
	}
	return n
}

// leaveOnlyAt has a host fetch a name, then so many others that the caches on the way evict it.
func (n campus) leaveOnlyAt(host, name string, others int) {
	n.get(host, name)
	for range others {
		n.fetch(host, "/www", "wan")
	}
	n.internet.served = 0
}

func (n campus) diversions(event string) int { return n.metric("", "diversions_total", "event", event) }

func (n campus) erase(node, prefix string) {
	n.nodes[node].Control(func(c plane.Exclusive) { c.CS().Erase(c.HashKey().Hashed(ndn.MustName(prefix)), 100) })
}

func TestTheGatewayLeadsEverywhereButToLocalPrefixes(t *testing.T) {
	n := newCampus(t, "self-learning")
	n.wantRoutes("a1", "/", "a")
	packets := n.record()
	n.fetch("a1", "/elsewhere", "wan")
	want(t, "discovery Interests", count(packets, isDiscovery), 0)

	n.produce("b1", "/lan/b1")
	packets = n.record()
	n.fetch("a1", "/lan/b1", "b1")
	want(t, "content of a missing local name", n.get("a1", "/lan/nobody").content, "")
	want(t, "packets on the WAN", count(packets, func(s sent) bool { return s.link == n.links["wan-r"] }), 0)
}

func TestAnInterestIsDivertedOnwardToAnOffPathCache(t *testing.T) {
	for strategy, wan := range map[string]int{"diversion/threshold~5": 0, "diversion/threshold~4": 1, "self-learning": 1} {
		n := newCampus(t, strategy)
		n.leaveOnlyAt("a1", "/www/x", 5)
		want(t, strategy+": content", n.get("b1", "/www/x").content, "wan")
		want(t, strategy+": Interests on the WAN", n.internet.served, wan)
		want(t, strategy+": hits", n.diversions("hit"), 1-wan)
	}
}

func TestTheDefaultThresholdIsThreeQuartersOfTheStore(t *testing.T) {
	for others, sent := range map[int]int{6: 1, 7: 0} {
		n := newCampus(t, "diversion")
		resize := func(node string, packets int) {
			n.nodes[node].Control(func(c plane.Exclusive) {
				options := c.CS().Options()
				options.Limit.Entries = packets
				c.CS().Configure(options)
			})
		}
		n.leaveOnlyAt("a1", "/www/x", others)
		resize("r", 8)
		n.get("b1", "/www/x")
		want(t, "diversions", n.diversions("sent"), sent)
	}
}

func TestTheCacheWithTheFewestOtherDataIsAsked(t *testing.T) {
	n := newCampus(t, "diversion/threshold~50")
	n.leaveOnlyAt("a1", "/www/x", 0)
	n.leaveOnlyAt("a2", "/www/x", 9)
	n.fetch("a1", "/www", "wan")
	packets := n.record()
	n.get("b1", "/www/x")
	want(t, "packets to and from a1", count(packets, func(s sent) bool { return s.link == n.links["a-a1"] }), 2)
}

func TestAMissFallsBackToTheGatewayWithoutAnotherDiversion(t *testing.T) {
	n := newCampus(t, "diversion/threshold~50")
	n.leaveOnlyAt("b1", "/www/x", 0)
	n.leaveOnlyAt("a1", "/www/x", 5)
	n.erase("a1", "/www/x")
	packets := n.record()
	want(t, "content", n.get("a2", "/www/x").content, "wan")
	want(t, "diversions, though r knows that b has it", n.diversions("sent"), 1)
	want(t, "misses", n.diversions("miss"), 1)
	want(t, "no-diversion Interests from a", count(packets, func(s sent) bool { return s.from == "a" && string(s.Extension(ndn.TypeDiversion)) == "\x02" }), 1)
	want(t, "failed paths", n.metric("", "self_learning_route_events_total", "event", "failed"), 0)
}

func TestASilentCacheTimesOutToTheGateway(t *testing.T) {
	n := newCampus(t, "diversion/threshold~50")
	n.leaveOnlyAt("a1", "/www/x", 5)
	n.nodes["a"].Stop()
	r := n.get("b1", "/www/x")
	want(t, "delay", r.answered-r.sent, 56*ms)
	want(t, "timeouts", n.diversions("timeout"), 1)
}

func TestADivertedInterestMayGoBackTowardTheFaceThatAsks(t *testing.T) {
	for erased, delay := range map[string]time.Duration{"/none": 8 * ms, "/www/x": 10 * ms} {
		n := newCampus(t, "diversion/threshold~50")
		// For a, the Data is too old to ask for; r knows less, and asks a, which is waiting for r.
		n.nodes["a"].Control(func(c plane.Exclusive) {
			n.must(n.nodes["a"].Forwarder.ChooseStrategy(c, "/", "diversion/threshold~1"))
		})
		n.leaveOnlyAt("a1", "/www/x", 5)
		n.erase("a1", erased)
		r := n.get("a2", "/www/x")
		want(t, "diversions by r", n.metric("r", "diversions_total", "event", "sent"), 1)
		want(t, "timeouts", n.diversions("timeout"), 0)
		if r.content != "wan" || r.answered-r.sent > delay+2*ms {
			t.Errorf("got %+v, want Data within %v", *r, delay+2*ms)
		}
	}
}

func TestStubsRespectMustBeFresh(t *testing.T) {
	for wait, sent := range map[time.Duration]int{0: 1, time.Second: 0} {
		n := newCampus(t, "diversion/threshold~50")
		n.internet.freshness = time.Second
		n.leaveOnlyAt("a1", "/www/x", 5)
		n.Run(wait)
		want(t, "content", n.await(n.express("b1", ndn.Interest{Name: ndn.MustName("/www/x"), MustBeFresh: true})).content, "wan")
		want(t, "diversions", n.diversions("sent"), sent)
		want(t, "Interests on the WAN", n.internet.served, 1-sent)
	}
}

func TestLocalContentIsNotDiverted(t *testing.T) {
	n := newCampus(t, "diversion/threshold~50")
	n.produce("r", "/lan/r")
	n.fetch("b1", "/lan/r", "r")
	n.leaveOnlyAt("a1", "/lan/r/x", 5)
	want(t, "content", n.get("b1", "/lan/r/x").content, "r")
	want(t, "diversions", n.diversions("sent"), 0)
}
