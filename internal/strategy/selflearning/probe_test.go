package selflearning_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
)

func TestADetourEndsWhenTheLinkReturns(t *testing.T) {
	for name, configure := range map[string]func(string, *config.Engine){"BFD": calmBFD, "no BFD": withoutBFD} {
		for _, period := range []time.Duration{50 * ms, 2 * time.Second} {
			for _, outage := range []time.Duration{5 * time.Second, 5 * time.Minute} {
				t.Run(fmt.Sprint(name, period, outage), func(t *testing.T) {
					l := newLAN(t, 1, "c-s-t-p s-x-y-z-p", configure)
					l.produce("p", "/p")
					f := l.flow("c", "/p", period, 0)
					l.Run(5 * time.Second)
					l.links["t-p"].SetMute(true)
					l.Run(outage)
					want(t, "delay on the detour", l.delayOver(4*time.Second, f)[0], 10*ms)
					l.links["t-p"].SetMute(false)
					l.Run(time.Minute)
					want(t, "delay after the return", l.delayOver(4*time.Second, f)[0], 6*ms)
				})
			}
		}
	}
}

func TestEqualPathsDoNotAlternate(t *testing.T) {
	l := newLAN(t, 1, "c-s-a-p s-b-p", withoutBFD)
	for _, link := range l.Links {
		link.Jitter = ms / 5
	}
	l.produce("p", "/p")
	l.flow("c", "/p", 100*ms, 0)
	l.Run(time.Second)
	first := l.routes("s", "/p")
	l.Run(20 * time.Minute)
	l.wantRoutes("s", "/p", first)
	want(t, "probed", l.floods("c", "probed") > 15, true)
}

func TestAProbeGoesNoFurtherThanAFasterPathCouldLie(t *testing.T) {
	l := newLAN(t, 1, "p-a-c-x-y-z", calmBFD)
	l.produce("p", "/p")
	l.flow("c", "/p", 50*ms, 0)
	l.Run(time.Second)
	packets := l.record()
	l.Run(time.Minute)
	want(t, "probes", l.floods("c", "probed"), 1)
	want(t, "copies: to a, p and x", count(packets, isDiscovery), 3)
}

func TestOccasionalRequestsAreNotProbed(t *testing.T) {
	l := newLAN(t, 1, "c-a-p c-b-p", withoutBFD)
	l.produce("p", "/p")
	l.flow("c", "/p", 10*time.Second, 0)
	l.Run(30 * time.Minute)
	want(t, "probes", l.floods("c", "probed"), 0)
}

func TestACacheOnASwitchDoesNotBecomeThePath(t *testing.T) {
	for _, layout := range []string{"", "c-desk"} {
		l := newLAN(t, 1, layout+" server-p", nil)
		ports := l.Share(sim.LinkOptions{}, l.node("desk"), l.node("other"), l.node("server")).Ports
		bridge := new(sim.Bridge)
		for i, port := range ports {
			bridge.Plug(port, sim.LinkOptions{Delay: time.Duration(1+i/2) * ms})
		}
		consumer := l.Nodes[0].Name
		if layout == "" {
			consumer = "desk"
		}
		l.produce("p", "/p")
		l.get("other", "/p/index")
		l.get("other", "/p/second")
		l.get(consumer, "/p/index")
		l.wantRoutes("desk", "/p", "other")
		l.get(consumer, "/p/second")
		l.wantRoutes("desk", "/p", "server other")
	}
}

func TestContentThatOnlyCachesHoldIsStillFetched(t *testing.T) {
	l := newLAN(t, 1, "c+other+p", withoutBFD)
	producer := l.produce("p", "/p")
	for i := range 10 {
		l.get("other", fmt.Sprint("/p/", i))
	}
	producer.Close()
	l.nodes["p"].Stop()
	start := l.Now()
	for i := range 10 {
		want(t, "content", l.get("c", fmt.Sprint("/p/", i)).content, "p")
	}
	want(t, "within half a second", l.Now()-start < 500*ms, true)
}

func TestShortInterestsLeaveADeadPath(t *testing.T) {
	for _, lifetime := range []time.Duration{30 * ms, 300 * ms} {
		for _, strategy := range []string{"self-learning", "best-route"} {
			l := newLAN(t, 1, "c-s-t-a-p t-b-d-p", func(node string, cfg *config.Engine) {
				cfg.BFD.Mode = "off"
				if node == "c" {
					cfg.Strategies["/"] = strategy
				}
			})
			if strategy == "best-route" {
				l.addRoute("c", "/p", "c-s")
			}
			l.produce("p", "/p")
			f := l.flow("c", "/p", 50*ms, lifetime)
			l.Run(2 * time.Second)
			l.links["a-p"].SetMute(true)
			l.Run(time.Second)
			want(t, "delay", l.delayOver(5*time.Second, f)[0], 10*ms)
			want(t, "answered", f.answered >= f.sent-1, true)
		}
	}
}

func TestCacheHitsDoNotHideADeadPath(t *testing.T) {
	l := newLAN(t, 1, "c-s-a-p s-b-d-p", withoutBFD)
	l.produce("p", "/p")
	for i := range 100 {
		l.get("s", fmt.Sprint("/p/popular/", i))
	}
	f := l.flow("c", "/p", 50*ms, 100*ms)
	l.Run(time.Second)
	l.links["a-p"].SetMute(true)
	for i := range 100 {
		l.express("c", ndn.Interest{Name: ndn.MustName(fmt.Sprint("/p/popular/", i))})
		l.Run(25 * ms)
	}
	want(t, "delay", l.delayOver(100*ms, f)[0], 8*ms)
}
