package routing_test

import (
	"fmt"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/routing/routingtest"
)

// advertise gives each router that is added some prefixes under its name.
func advertise(network *routingtest.Network, count int) {
	network.Configure = func(name string, cfg *config.Engine) {
		for i := range count {
			cfg.Routing.Prefixes = append(cfg.Routing.Prefixes, ndn.MustName(fmt.Sprint("/", name, "/p", i)))
		}
	}
}

func grid(network *routingtest.Network, rows, columns int, delay func() time.Duration) {
	for i := range rows * columns {
		network.Add(fmt.Sprint("n", i))
	}
	for i, node := range network.Nodes {
		for _, j := range []int{i - 1, i - columns} {
			if j >= 0 && (j != i-1 || i%columns > 0) {
				network.Link(network.Nodes[j], node, 1, sim.LinkOptions{Delay: delay()})
			}
		}
	}
}

// convergence is the time until no route changed any more, and what was sent until the network was quiet.
type convergence struct {
	time            time.Duration
	messages, bytes float64
}

func converge(network *routingtest.Network, resolution, quiet time.Duration) (c convergence) {
	changes := func() (sum uint64) {
		for _, node := range network.Nodes {
			sum += node.Forwarder.Router.Changes()
		}
		return sum
	}
	began := network.Now()
	messages, bytes := network.Sum("routing_messages_total", "direction", "out"), network.Sum("routing_sent_bytes_total")
	for last, sent, sentAt := changes(), network.Messages(), began; network.Now() < sentAt+quiet; {
		network.Run(resolution)
		if now := changes(); now != last {
			last, c.time = now, network.Now()-began
		}
		if now := network.Messages(); now != sent {
			sent, sentAt = now, network.Now()
		}
	}
	c.messages, c.bytes = network.Sum("routing_messages_total", "direction", "out")-messages, network.Sum("routing_sent_bytes_total")-bytes
	return c
}

func TestAGridConvergesInFewMessagesAtTheSpeedOfItsLinks(t *testing.T) {
	for _, delay := range []time.Duration{100 * time.Microsecond, 10 * time.Millisecond, 100 * time.Millisecond} {
		network := routingtest.New(t, 1)
		advertise(network, 1)
		grid(network, 10, 10, func() time.Duration { return delay })
		const records, crossings = 100 * 360, 3 + 18 // a handshake, then from corner to corner
		got := converge(network, delay, 30*delay+100*time.Millisecond)
		t.Logf("%v: %+v", delay, got)
		if got.messages > records/5 || got.time > crossings*delay || len(network.Nodes[0].Forwarder.Router.Anchors(nil)) != 100 {
			t.Errorf("with links of %v it took %+v", delay, got)
		}
	}
}

// BenchmarkConvergence starts a grid with 10 prefixes on each router, and then fails a link in its middle. The largest needs 5 GiB.
func BenchmarkConvergence(b *testing.B) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(5 << 30)) // or the heap grows to twice what is in use
	for _, size := range [][2]int{{10, 10}, {25, 40}} {
		b.Run(fmt.Sprint("routers=", size[0]*size[1]), func(b *testing.B) {
			for b.Loop() {
				network := routingtest.New(b, 1)
				advertise(network, 10)
				grid(network, size[0], size[1], func() time.Duration { return 10 * time.Millisecond })
				start := converge(network, 10*time.Millisecond, time.Second)
				network.Links[len(network.Links)/2].SetCarrier(false)
				failure := converge(network, 10*time.Millisecond, time.Second)
				requireAllReached(b, network)
				for label, c := range map[string]convergence{"start": start, "failure": failure} {
					b.ReportMetric(float64(c.time.Milliseconds()), label+"-virtual-ms")
					b.ReportMetric(c.messages, label+"-messages")
					b.ReportMetric(c.bytes, label+"-bytes")
				}
			}
		})
	}
}

// requireAllReached wants the first prefix of every router at every other, by a shortest way, and as many prefixes in all as there are.
func requireAllReached(b *testing.B, network *routingtest.Network) {
	for _, anchor := range network.Nodes {
		prefix := ndn.MustName("/" + anchor.Name + "/p0")
		for i, truth := range network.Nearest(anchor) {
			if hops := routedHops(network.Nodes[i], prefix); truth.Distance > 0 && (len(hops) == 0 || hops[0].Cost != truth.Distance) {
				b.Fatalf("%s has next hops %v for %v, want a distance of %d", network.Nodes[i].Name, hops, prefix, truth.Distance)
			}
		}
		if report := anchor.Report(); report.Usage("routing").Entries != 10*len(network.Nodes) || report.Usage("fib").Entries < 10*(len(network.Nodes)-1) {
			b.Fatalf("%s has %+v and %+v", anchor.Name, report.Usage("routing"), report.Usage("fib"))
		}
	}
}

// crowd puts routers on one switch, with BFD as it is by default.
func crowd(t *testing.T, count int, adjust func(name string, cfg *config.Engine)) *routingtest.Network {
	network := routingtest.New(t, 1)
	network.Configure = func(name string, cfg *config.Engine) {
		cfg.BFD, cfg.Routing.Prefixes = config.DefaultEngine().BFD, []ndn.Name{ndn.MustName("/" + name)}
		adjust(name, cfg)
	}
	for i := range count {
		network.Add(fmt.Sprint("n", i))
	}
	network.Share(perfect, network.Nodes...)
	network.Run(10 * time.Second)
	return network
}

func TestASwitchOfFiftyRoutersIsQuiet(t *testing.T) {
	network := crowd(t, 50, func(string, *config.Engine) {})
	frames := 0
	network.Tap = func(*sim.Port, []byte) { frames++ }
	t.Logf("the start took %v messages", network.Sum("routing_messages_total", "direction", "out"))
	network.Run(11 * time.Minute) // for longer than an unused face lasts
	if rate := float64(frames) / 50 / 660; rate > 1.1 || network.Sum("routing_sessions_total", "result", "established") != 50*49 {
		t.Errorf("each idle router sends %.1f frames a second, after %v sessions", rate, network.Sum("routing_sessions_total", "result", "established"))
	}
	before := network.Sum("routing_messages_total", "direction", "out")
	serve(t, "/new", network.Nodes[7])
	network.Run(time.Second)
	if sent := network.Sum("routing_messages_total", "direction", "out") - before; sent != 2*49 {
		t.Errorf("one prefix took %v messages, want one and its acknowledgement for each other router", sent)
	}
	for i, node := range network.Nodes {
		if got := fetch(t, node, fmt.Sprint("/new/", i)); got != "n7" || len(node.Forwarder.Router.Anchors(nil)) != 51 {
			t.Fatalf("%s is answered by %q, and has %d routes", node.Name, got, len(node.Forwarder.Router.Anchors(nil)))
		}
	}
	network.Nodes[7].Stop()
	network.Run(6 * time.Second)
	if slices.ContainsFunc(network.Nodes[8:], func(node *sim.Node) bool { return routed(node, "/n7") }) {
		t.Error("a dead router's prefix is still routed")
	}
}

func TestACrowdStillRelaysForThoseWhoCannotReachEachOther(t *testing.T) {
	for label, adjust := range map[string]func(string, *config.Engine){
		"one has room for few": func(name string, cfg *config.Engine) {
			if name == "n0" {
				cfg.Routing.MaxNeighbors = 2
			}
		},
		"one way is dear": func(name string, cfg *config.Engine) {
			if name == "n0" {
				cfg.Routing.Costs = map[string]int{"sim://n11": 9}
			}
		},
	} {
		network := crowd(t, 12, adjust)
		network.Run(5 * time.Second)
		for _, node := range network.Nodes {
			routes := node.Forwarder.Router.Anchors(nil)
			if len(routes) != 12 || slices.ContainsFunc(routes, func(r control.AnchorRoute) bool { return r.Distance > 2 }) {
				t.Errorf("%s: %s has %d routes, or one longer than 2", label, node.Name, len(routes))
			}
		}
	}
}

func TestTheDelayMetricTakesTheQuickWayAndIsDamped(t *testing.T) {
	network := routingtest.New(t, 1)
	network.Configure = func(_ string, cfg *config.Engine) { cfg.Routing.Metric = "delay" }
	home, ocean, hill, dale, shop := network.Add("home"), network.Add("ocean"), network.Add("hill"), network.Add("dale"), network.Add("shop")
	join := func(a, b *sim.Node, ms time.Duration) *sim.Link {
		return network.Connect(a, b, sim.LinkOptions{Delay: ms * time.Millisecond})
	}
	slow, quick := join(home, ocean, 40), join(home, hill, 12)
	join(ocean, shop, 39)
	join(hill, dale, 13)
	join(dale, shop, 12)
	s := serve(t, "/shop", shop)
	require := func(link *sim.Link, cost uint64) {
		t.Helper()
		if hops := routedHops(home, s.prefix); len(hops) == 0 || hops[0].Face != link.Port(home).Face.ID || hops[0].Cost != cost {
			t.Fatalf("at %v the next hops are %+v, want link %d at %d", network.Now(), hops, link.Index, cost)
		}
	}
	network.Run(time.Second)
	require(quick, 37)
	changes := network.Sum("routing_route_changes_total")
	network.Impair(0.02, 3*time.Millisecond)
	for range 30 { // a queue that comes and goes
		quick.Delay = 100 * time.Millisecond
		network.Run(2 * time.Second)
		quick.Delay = 12 * time.Millisecond
		network.Run(9 * time.Second)
	}
	if more := network.Sum("routing_route_changes_total") - changes; more > 0 {
		t.Errorf("jitter and queues changed %v routes", more)
	}
	network.Impair(0, 0)
	quick.Delay = 100 * time.Millisecond
	network.Run(20 * time.Second)
	require(slow, 79)
	quick.Delay = 12 * time.Millisecond
	network.Run(10 * time.Second)
	require(quick, 37)
}

func TestALargeTableDoesNotFloodASlowLink(t *testing.T) {
	network := routingtest.New(t, 1)
	network.Configure = func(name string, cfg *config.Engine) {
		for i := 0; name == "a" && i < 3000; i++ {
			cfg.Routing.Prefixes = append(cfg.Routing.Prefixes, ndn.MustName(fmt.Sprintf("/%d/%040d", i, i)))
		}
	}
	a, b := network.Add("a"), network.Add("b")
	network.Link(a, b, 1, sim.LinkOptions{Delay: 300 * time.Millisecond, Bandwidth: 96e3, Queue: time.Second})
	got := converge(network, 100*time.Millisecond, 5*time.Second)
	t.Logf("%+v", got)
	const size = 3000 * 55 // each way
	if len(b.Forwarder.Router.Anchors(nil)) != 3000 || got.bytes > 1.15*2*size || got.time > 2*size*8*time.Second/96e3 ||
		network.Sum("routing_sessions_total", "result", "established") != 2 {
		t.Errorf("%d prefixes came, in %+v", len(b.Forwarder.Router.Anchors(nil)), got)
	}
}
