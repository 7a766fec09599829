package selflearning_test

import (
	"fmt"
	"testing"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config"
	"ndnfwd/internal/plane"
)

// own makes a node take the far ends of links for one owner's.
func (l *lan) own(node string, owner quota.Owner, links ...string) {
	for _, link := range links {
		l.nodes[node].Control(func(plane.Exclusive) { l.links[link].Port(l.nodes[node]).Face.Owner = owner })
	}
}

func TestANeighbourThatTeachesManyRoutesEvictsOnlyItsOwn(t *testing.T) {
	l := newLAN(t, 1, "c-modest c-g0 c-g1 c-g2", func(_ string, cfg *config.Engine) { cfg.SelfLearning.Routes = 16 })
	l.own("c", quota.Named("greedy"), "c-g0", "c-g1", "c-g2")
	l.own("c", quota.Named("modest"), "c-modest")
	teach := func(node, prefix string) {
		l.produce(node, prefix)
		l.fetch("c", prefix, node)
	}
	teach("modest", "/early")
	for i := range 60 {
		teach(fmt.Sprint("g", i%3), fmt.Sprint("/greedy", i))
	}
	teach("modest", "/late")
	l.wantRoutes("c", "/early", "modest")
	l.wantRoutes("c", "/late", "modest")
	want(t, "entries", l.nodes["c"].Report().Usage("learned_routes").Entries, 16)
}

func TestAnOwnersFacesShareOneFloodAllowance(t *testing.T) {
	l := newLAN(t, 1, "s-p s-g0 s-g1 s-g2 s-modest", func(node string, cfg *config.Engine) {
		if node == "s" {
			cfg.SelfLearning.Flood.Rate = 50
		}
	})
	l.own("s", quota.Named("greedy"), "s-g0", "s-g1", "s-g2")
	l.produce("p", "/p")
	for i := range 3 {
		l.stream(fmt.Sprint("g", i), "/nowhere", 0, 100)
	}
	l.Run(5 * ms)
	want(t, "relayed", l.floods("s", "relayed"), 10)
	want(t, "another owner's delay", l.fetch("modest", "/p", "p"), 4*ms)
}

func TestOneAddressDoesNotUseUpItsSegmentsFloods(t *testing.T) {
	l := newLAN(t, 1, "s+greedy+modest s-p", func(node string, cfg *config.Engine) {
		if node == "s" {
			cfg.SelfLearning.Flood.Rate = 50
		}
	})
	l.produce("p", "/p")
	l.stream("greedy", "/nowhere", 0, 100)
	l.Run(5 * ms)
	want(t, "another address's delay", l.fetch("modest", "/p", "p"), 4*ms)
}
