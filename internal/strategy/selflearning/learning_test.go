package selflearning_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

func TestOneFloodTeachesTheFastestPathAndTheProducersPrefix(t *testing.T) {
	l := newLAN(t, 1, "c-a-p a-x-y-p x-leaf", nil)
	producer := l.produce("p", "/A/B")
	packets := l.record()
	l.fetch("c", "/A/B/C", "p")
	l.wantRoutes("c", "/A/B", "a")
	l.wantRoutes("a", "/A/B", "p")
	l.wantRoutes("x", "/A/B", "")
	want(t, "Nacks of the flood", count(packets, func(s sent) bool { return s.Nack }), 0)

	packets = l.record()
	want(t, "delay", l.fetch("c", "/A/B/D", "p"), 4*ms)
	want(t, "packets", len(*packets), 4)
	want(t, "discovery Interests", count(packets, isDiscovery), 0)
	want(t, "announcements", count(packets, func(s sent) bool { return s.Announcement != nil }), 0)
	want(t, "Interests at the producer", producer.served, 2)
}

func TestAKnownPathAbsorbsAFloodAndStillTeaches(t *testing.T) {
	l := newLAN(t, 1, "c-s-t-p d-s s-leaf t-leaf2", nil)
	l.produce("p", "/p")
	l.fetch("c", "/p", "p")
	packets := l.record()
	l.fetch("d", "/p", "p")
	want(t, "discovery Interests", count(packets, isDiscovery), 1)
	l.wantRoutes("d", "/p", "s")
}

func TestFloodsAbsorbedTwiceCondemnNoPath(t *testing.T) {
	l := newLAN(t, 1, "d-a-s-p d-b-s", nil)
	l.produce("p", "/p")
	l.fetch("a", "/p", "p")
	l.fetch("b", "/p", "p")
	l.Run(time.Second)
	l.links["d-a"].Delay = 3 * ms
	l.nodes["d"].Stop()
	l.must(l.nodes["d"].Start())
	l.fetch("d", "/p", "p")
	want(t, "absorbed", l.floods("a b", "absorbed") >= 2, true)
	want(t, "failed paths", l.metric("", "self_learning_route_events_total", "event", "failed"), 0)
}

func TestACacheHitCarriesTheAnnouncement(t *testing.T) {
	l := newLAN(t, 1, "c-s-p d-s", nil)
	producer := l.produce("p", "/p")
	l.get("c", "/p/same")
	want(t, "content", l.get("d", "/p/same").content, "p")
	want(t, "Interests at the producer", producer.served, 1)
	l.wantRoutes("d", "/p", "s")
}

func TestDataThatSatisfiesSeveralEntriesTeaches(t *testing.T) {
	l := newLAN(t, 1, "c-s-p d-s", nil)
	l.produce("p", "/p")
	l.express("c", ndn.Interest{Name: ndn.MustName("/p/x"), MustBeFresh: true})
	l.await(l.express("d", ndn.Interest{Name: ndn.MustName("/p/x"), CanBePrefix: true}))
	l.wantRoutes("s", "/p", "p")
	l.wantRoutes("c", "/p", "s")
	l.wantRoutes("d", "/p", "s")
}

func TestConsumersThatFloodOneNameAtOnceAreAllAnswered(t *testing.T) {
	l := newLAN(t, 1, "p-c-x-y-d x-z-y", nil)
	l.links["p-c"].Delay = 10 * ms
	l.produce("p", "/p")
	name := ndn.Interest{Name: ndn.MustName("/p/x")}
	first, second := l.express("c", name), l.express("d", name)
	l.Run(50 * ms)
	want(t, "answers", first.content+second.content, "pp")
}

func TestOnASegmentAFloodIsMulticastAndThePathUnicast(t *testing.T) {
	l := newLAN(t, 1, "c+r+idle r+p+idle2", nil)
	l.produce("p", "/p")
	l.fetch("c", "/p", "p")
	l.wantRoutes("c", "/p", "r")
	l.wantRoutes("r", "/p", "p")
	heard := l.metric("idle idle2", "packets_total", "direction", "in", "type", "interest")
	l.fetch("c", "/p", "p")
	want(t, "Interests that bystanders hear", l.metric("idle idle2", "packets_total", "direction", "in", "type", "interest"), heard)

	// Now that there are unicast faces, a flood must still cross each link once.
	l.produce("p", "/q")
	packets := l.record()
	l.fetch("c", "/q", "p")
	want(t, "discovery Interests", count(packets, isDiscovery), 2)
}

func TestTheLeastRecentlyUsedRouteIsEvicted(t *testing.T) {
	l := newLAN(t, 1, "c-p", func(_ string, cfg *config.Engine) { cfg.SelfLearning.Routes = 2 })
	for _, prefix := range []string{"/a", "/b", "/c"} {
		l.produce("p", prefix)
	}
	for _, prefix := range []string{"/a", "/b", "/a", "/c"} {
		l.fetch("c", prefix, "p")
	}
	l.wantRoutes("c", "/a", "p")
	l.wantRoutes("c", "/b", "")
	l.wantRoutes("c", "/c", "p")
	want(t, "entries", l.nodes["c"].Report().Usage("learned_routes").Entries, 2)
}

func TestRoutesEndWithTheirAnnouncementAndWithTheStrategy(t *testing.T) {
	l := newLAN(t, 1, "c-p", func(_ string, cfg *config.Engine) { cfg.Trust.AnnouncementLifetime = 2 * time.Second })
	l.produce("p", "/p")
	l.fetch("c", "/p", "p")
	l.Run(2 * time.Second)
	l.wantRoutes("c", "/p", "")
	want(t, "bytes", l.nodes["c"].Report().Usage("learned_routes").Bytes, 0)
	l.fetch("c", "/p", "p")
	l.wantRoutes("c", "/p", "p")
	l.nodes["c"].Control(func(c plane.Exclusive) { l.must(l.nodes["c"].Forwarder.ChooseStrategy(c, "/", "best-route")) })
	l.wantRoutes("c", "/p", "")
}

func TestOnlyChosenFacesAreFlooded(t *testing.T) {
	l := newLAN(t, 1, "c-p c-guest1 c-guest2", func(_ string, cfg *config.Engine) { cfg.SelfLearning.Flood.Exclude = []string{"sim://gu*1", "link2"} })
	l.produce("p", "/p")
	packets := l.record()
	l.fetch("c", "/p", "p")
	want(t, "discovery Interests", count(packets, isDiscovery), 1)
}

func TestFloodsAreLimitedForEachFace(t *testing.T) {
	l := newLAN(t, 1, "c-s-p d-s", func(node string, cfg *config.Engine) {
		if node == "s" {
			cfg.SelfLearning.Flood.Rate = 50
		}
	})
	l.produce("p", "/p")
	l.stream("c", "/nowhere", 0, 100)
	l.Run(5 * ms)
	want(t, "relayed", l.floods("s", "relayed"), 10)
	want(t, "dropped", l.metric("s", "drops_total", "reason", "flood_limit"), 90)
	want(t, "another face's delay", l.fetch("d", "/p", "p"), 4*ms)
}

func TestKShorterLearnsWithoutAnnouncements(t *testing.T) {
	l := newLAN(t, 1, "c-s-p", func(_ string, cfg *config.Engine) { cfg.Strategies["/"] = "self-learning/k-shorter~2" })
	l.produce("p", "/p")
	packets := l.record()
	l.get("c", "/p/file/v/0")
	l.wantRoutes("c", "/p/file", "s")
	l.wantRoutes("c", "/p", "")
	want(t, "announcements", count(packets, func(s sent) bool { return s.Announcement != nil }), 0)
}

func TestAHintLeadsAlongALearnedRoute(t *testing.T) {
	l := newLAN(t, 1, "c-s-p s-leaf", nil)
	l.produce("p", "/region")
	l.fetch("c", "/region", "p")
	packets := l.record()
	r := l.await(l.express("c", ndn.Interest{Name: ndn.MustName("/elsewhere"), ForwardingHint: ndn.TLV(ndn.TypeName, ndn.MustName("/region"))}))
	want(t, "content", r.content, "p")
	want(t, "discovery Interests", count(packets, isDiscovery), 0)
}

func TestTheStrategyNeedsToKnowWhomToTrust(t *testing.T) {
	cfg := config.DefaultEngine()
	cfg.Strategies = map[string]string{"/": "diversion"}
	_, err := sim.NewNetwork(1).AddNode("a", &cfg)
	if err == nil || !strings.Contains(err.Error(), "trust.anchors") || !strings.Contains(err.Error(), "--trust-any") {
		t.Errorf("got %v, want a refusal that names both remedies", err)
	}
}

func TestAConsumerWithNoLinkIsNacked(t *testing.T) {
	l := newLAN(t, 1, "c", nil)
	want(t, "Nack", l.get("c", "/p").nack, ndn.NackNoRoute)
}

func (l *lan) lookup(node, name string) (lookup control.Lookup) {
	arguments := ndn.Component{Type: ndn.TypeGeneric, Value: ndn.MustName(name)}
	r := l.await(l.express(node, ndn.Interest{Name: ndn.MustName("/localhost/nfd/fwd/lookup").Append(arguments), CanBePrefix: true, MustBeFresh: true}))
	l.must(json.Unmarshal([]byte(r.content), &lookup))
	return lookup
}

func TestLookupShowsThePathInUseAndWhyOthersAreNot(t *testing.T) {
	l := newLAN(t, 1, "p-a-c-b-q", nil)
	want(t, "with no route", l.lookup("c", "/p/x").Otherwise, "it would be flooded to find a path (faces: 2)")
	first := l.produce("p", "/p")
	l.fetch("c", "/p", "p")
	first.Close()
	second := l.produce("q", "/p")
	l.fetch("c", "/p", "q")
	lookup := l.lookup("c", "/p/x")
	if len(lookup.NextHops) != 1 || lookup.NextHops[0].URI != "sim://b" || !strings.Contains(lookup.Routes[1].Reason, "alternate") {
		t.Errorf("after the move: %+v", lookup)
	}
	second.Close()
	l.get("c", "/p/gone")
	lookup = l.lookup("c", "/p/x")
	if len(lookup.NextHops) != 0 || lookup.Routes[0].Reason != "the path has failed" {
		t.Errorf("with no producer: %+v", lookup)
	}
}
