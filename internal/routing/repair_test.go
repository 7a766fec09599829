package routing_test

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/routing/routingtest"
)

func watched(_ string, cfg *config.Engine) { cfg.BFD = config.DefaultEngine().BFD }

func ring(network *routingtest.Network, size int) []*sim.Node {
	var names []string
	for i := range size {
		names = append(names, fmt.Sprint("r", i))
	}
	nodes := network.Line(names...)
	network.Link(nodes[size-1], nodes[0], 1, sim.LinkOptions{Delay: time.Millisecond})
	return nodes
}

func TestARouteIsMendedInOneRoundTripOfTheDetour(t *testing.T) {
	for size := 3; size <= 9; size++ {
		network := routingtest.New(t, 1)
		advertise(network, 1)
		nodes := ring(network, size)
		network.Run(5 * time.Second)
		network.Links[0].SetCarrier(false)
		cutAt := network.Now()
		network.RunUntil(time.Second, func() bool { return routed(nodes[0], "/r1/p0") && routed(nodes[1], "/r0/p0") })
		// The last link takes a further round trip, to acknowledge the longer distance.
		if took, most := network.Now()-cutAt, time.Duration(2*size)*time.Millisecond; took == 0 || took > most {
			t.Errorf("a ring of %d took %v, want at most %v", size, took, most)
		}
	}
}

func TestANewSequenceNumberWaitsUnlessItIsAskedFor(t *testing.T) {
	network := routingtest.New(t, 1)
	nodes := ring(network, 3)
	bystander := network.Add("bystander")
	network.Link(nodes[1], bystander, 1, sim.LinkOptions{Delay: time.Millisecond})
	s := serve(t, "/p", nodes[1])
	network.Run(5 * time.Second)
	sequence := func(node *sim.Node) uint64 { return node.Forwarder.Router.Anchors(s.prefix)[0].Sequence }
	first := sequence(nodes[1])
	network.Links[0].SetCarrier(false)
	network.Run(20 * time.Millisecond)
	if sequence(nodes[0]) != first+1 || sequence(bystander) != first {
		t.Errorf("after %d, the router that asked has %d and the other %d", first, sequence(nodes[0]), sequence(bystander))
	}
	network.Run(100 * time.Millisecond)
	if sequence(bystander) != first+1 {
		t.Error("the new number never spreads")
	}
}

func TestAChangeOfRoutesLeavesBFDIdleUnlessAMessageIsLost(t *testing.T) {
	network := routingtest.New(t, 1)
	network.Configure = watched
	line := network.Line("a", "b", "c", "d")
	network.Run(10 * time.Second)
	before := network.Hops
	serve(t, "/p", line[0])
	network.Run(200 * time.Millisecond)
	// On each link: a record each way, an acknowledgement, and perhaps the probe and the hello of this second.
	if frames := network.Hops - before; frames > 3*7 || !routed(line[3], "/p") {
		t.Errorf("one prefix took %d frames", frames)
	}
	network.Links[0].SetMute(true)
	serve(t, "/q", line[0])
	if !network.RunUntil(250*time.Millisecond, func() bool { return !line[0].Ports[0].Face.Up() }) {
		t.Error("a message that is never acknowledged does not have its link tested")
	}
}

func TestARoutedPrefixTakesLittleMemory(t *testing.T) {
	inUse := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	const count = 10_000
	network := routingtest.New(t, 1)
	line := network.Line("a", "b", "c")
	network.Run(time.Second)
	before := inUse()
	var prefixes []ndn.Name
	for i := range count {
		prefixes = append(prefixes, ndn.MustName(fmt.Sprint("/site/", i)))
	}
	setPrefixes(t, line[0], prefixes...)
	network.Run(5 * time.Second)
	if each := (inUse() - before) / count / len(line); each > 320 || !routed(line[2], "/site/9999") {
		t.Errorf("a prefix takes %d bytes in each router", each)
	}
}
