package test

import (
	"slices"
	"strings"
	"testing"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

func routerArgs(name string, more ...string) []string {
	return append([]string{"--router", name, "--trust-any"}, more...)
}

// awaitAnchor waits until a daemon routes a prefix to an anchor at a distance; with no anchor, until it has no route.
func awaitAnchor(t *testing.T, d *rig.Daemon, prefix, anchor string, distance uint64) {
	t.Helper()
	rig.Eventually(t, prefix+" leads to "+anchor, func() bool {
		routes := rig.JSON[[]client.AnchorRoute](d, "route", "anchors", prefix)
		if anchor == "" {
			return len(routes) == 0 && !d.HasRoute(prefix)
		}
		return len(routes) == 1 && routes[0].Anchor.String() == anchor && routes[0].Distance == distance && len(routes[0].NextHops) > 0
	})
}

func TestRoutingOverUDPAndTCP(t *testing.T) {
	t.Parallel()
	middle := rig.Options{Args: routerArgs("/b"), Address: rig.FreeAddress(t)}
	b := rig.Start(t, middle)
	a := rig.Start(t, rig.Options{Args: routerArgs("/a", "--neighbor", "udp://"+b.Address), Config: `routing: {costs: {"udp://` + b.Address + `": 10}}`})
	c := rig.Start(t, rig.Options{Args: routerArgs("/c", "--neighbor", "tcp://"+b.Address, "--advertise", "/site/c")})

	far := c.Put("/file", rig.Content(50_000))
	awaitAnchor(t, a, "/file", "/c", 11)
	awaitAnchor(t, a, "/site/c", "/c", 11)
	a.ExpectGet("/file", rig.Content(50_000))
	rig.Contains(t, a.Fwd("route"), "ANCHOR", "routing", "/c")
	rig.Contains(t, a.Fwd("route", "anchors"), "/b (11)")
	rig.Contains(t, b.Fwd("route", "neighbors"), "/a", "/c", "up for")
	if m := b.Metrics(); m.Sum("fwd_routing_updates_total", `direction="in"`) == 0 {
		t.Errorf("the metrics show no updates: %v", m)
	}

	near := b.Put("/file", rig.Content(50_000))
	awaitAnchor(t, a, "/file", "/b", 10)
	near.Kill()
	awaitAnchor(t, a, "/file", "/c", 11)

	// b has no neighbours of its own configuration, so the others must find it again.
	b.Kill()
	awaitAnchor(t, a, "/file", "", 0)
	rig.Contains(t, a.Fwd("route", "neighbors"), "down: ")
	rig.Start(t, middle)
	awaitAnchor(t, a, "/file", "/c", 11)
	far.Kill()
	awaitAnchor(t, a, "/file", "", 0)
}

func TestRoutersFindEachOtherOnEthernet(t *testing.T) {
	t.Parallel()
	hosts := []*rig.Host{rig.NewHost(t), rig.NewHost(t), rig.NewHost(t)}
	direct, _ := rig.Connect(hosts[0], hosts[2], 1)
	rig.Connect(hosts[0], hosts[1], 2)
	rig.Connect(hosts[1], hosts[2], 3)
	var routers []*rig.Daemon
	for i, name := range []string{"/a", "/b", "/c"} {
		routers = append(routers, rig.Start(t, rig.Options{Host: hosts[i], Args: routerArgs(name)}))
	}
	routers[2].Put("/file", rig.Content(50_000))
	awaitAnchor(t, routers[0], "/file", "/c", 1)
	direct.SetUp(false)
	awaitAnchor(t, routers[0], "/file", "/c", 2)
	routers[0].ExpectGet("/file", rig.Content(50_000))
	direct.SetUp(true)
	awaitAnchor(t, routers[0], "/file", "/c", 1)
	neighbors := rig.JSON[[]client.Neighbor](routers[0], "route", "neighbors")
	if len(neighbors) != 2 || slices.ContainsFunc(neighbors, func(n client.Neighbor) bool { return !strings.HasPrefix(n.URI, "ether://") }) {
		t.Errorf("a has the neighbours %+v, want two on Ethernet", neighbors)
	}
}

func TestRoutingSaysWhatItLacks(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	rig.Contains(t, d.FwdFails("route", "anchors"), "--router")
	run := func(flags ...string) string {
		return d.FwdFails(append([]string{"run", "--socket", d.Dir + "/other.sock", "--listen", rig.FreeAddress(t), "--metrics", "off"}, flags...)...)
	}
	rig.Contains(t, run("--router", "/r"), "trust.anchors", "--trust-any")
	rig.Contains(t, run("--router", "/", "--trust-any"), "needs a component")
	rig.Contains(t, run("--advertise", "/p"), "--router")
	rig.Contains(t, run("--router", "/r", "--trust-any", "--advertise", "/localhost/p"), "not routed")
}
