package bfd_test

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/bfd"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// adaptive is a link that has been idle for ten seconds between two nodes that need BFD in mode auto.
func adaptive(t testing.TB, options sim.LinkOptions) pair {
	p := connect(t, mode(bfd.Auto), mode(bfd.Auto), options)
	for _, node := range p.Nodes {
		node.Control(node.Forwarder.BFD.Use)
	}
	p.Run(10 * time.Second)
	p.expect(bfd.Up, bfd.Up)
	return p
}

func dataOf(size int) []byte {
	wire, _ := (&ndn.Data{Name: ndn.MustName("/x"), Content: make([]byte, size)}).Encode(nil)
	return wire
}

// stream sends a packet in each period, for a time.
func stream(node *sim.Node, out *face.Face, packet []byte, period, lasting time.Duration) {
	end := node.Network.Now() + lasting
	var next func()
	next = func() {
		node.Control(func(c plane.Exclusive) { c.Send(out, packet, ndn.Headers{}) })
		if node.Network.Now()+period < end {
			node.Network.After(period, next)
		}
	}
	next()
}

func (p pair) framesIn(period time.Duration) uint64 {
	before := p.a.Frames + p.b.Frames
	p.Run(period)
	return p.a.Frames + p.b.Frames - before
}

func TestAnIdleLinkIsQuietAndStillWatched(t *testing.T) {
	p := adaptive(t, sim.LinkOptions{Delay: ms})
	stream(p.a.Node, p.a.Face, dataOf(1000), 10*ms, time.Second)
	p.Run(3 * time.Second)
	if frames := p.framesIn(time.Minute); frames > 130 || !status(p.a, p.a.Face).Idle {
		t.Errorf("%d frames in an idle minute, and the status is %+v", frames, status(p.a, p.a.Face))
	}
	p.link.SetMute(true)
	p.timeUntil(2600*ms, p.bothDown)
}

func TestACutUnderTrafficIsFoundAtBothEnds(t *testing.T) {
	for _, size := range []int{10, 1000, 8000} {
		for _, period := range []time.Duration{ms, 30 * ms, 400 * ms} {
			p := adaptive(t, sim.LinkOptions{Delay: ms, Bandwidth: 1e9})
			stream(p.a.Node, p.a.Face, dataOf(size), period, time.Minute)
			p.Run(333 * ms)
			p.link.SetMute(true)
			p.timeUntil(60*ms, p.bothDown)
		}
	}
}

func TestTheFirstPacketFindsALinkThatDiedWhileIdle(t *testing.T) {
	for dead := time.Duration(0); dead < 3*time.Second; dead += 170 * ms {
		p := adaptive(t, sim.LinkOptions{Delay: ms})
		p.link.SetMute(true)
		p.Run(dead)
		stream(p.a.Node, p.a.Face, dataOf(10), ms, ms)
		p.timeUntil(160*ms, func() bool { return !p.a.Face.Up() })
	}
}

func TestAOneWayCutUnderTrafficIsDownAtBothEnds(t *testing.T) {
	p := adaptive(t, sim.LinkOptions{Delay: ms})
	stream(p.a.Node, p.a.Face, dataOf(10), 10*ms, time.Minute)
	p.Run(time.Second)
	p.a.Mute = true
	p.timeUntil(120*ms, p.bothDown)
}

func TestRepeatedCutsDoNotSlowDetection(t *testing.T) {
	p := adaptive(t, sim.LinkOptions{Delay: ms})
	stream(p.a.Node, p.a.Face, dataOf(10), 10*ms, time.Minute)
	for range 10 {
		p.Run(time.Second)
		p.link.SetMute(true)
		p.timeUntil(60*ms, p.bothDown)
		p.Run(200 * ms)
		p.link.SetMute(false)
	}
}

func TestALinkThatIsSlowedUnderLoadFailsOnceAtMostAndIsQuickAgainLater(t *testing.T) {
	p := adaptive(t, sim.LinkOptions{Delay: ms, Bandwidth: 1e9})
	stream(p.a.Node, p.a.Face, dataOf(8000), 100*ms, 5*time.Minute)
	p.Run(time.Second)
	p.link.Bandwidth = 250e3
	p.Run(time.Minute)
	if p.failures() > 2 {
		t.Errorf("%v failures, want at most one at each end", p.failures())
	}
	p.link.Bandwidth = 1e9
	p.Run(time.Minute)
	if s := status(p.a, p.a.Face); s.Timeout != 50*ms || s.RoundTrip > 3*ms {
		t.Errorf("a minute after the link became fast: %+v", s)
	}
}

func TestLossFailsNoAdaptiveLink(t *testing.T) {
	for _, options := range []sim.LinkOptions{{Delay: ms, Loss: 0.1}, {Delay: 300 * ms, Jitter: 20 * ms, Loss: 0.1}} {
		p := adaptive(t, options)
		for range 100 {
			stream(p.a.Node, p.a.Face, dataOf(1000), 20*ms, 200*ms)
			p.Run(5 * time.Second)
		}
		if p.failures() != 0 {
			t.Errorf("%+v: %v failures", options, p.failures())
		}
	}
}

func TestVouchedLinksAreSilentUntilUsed(t *testing.T) {
	p := adaptive(t, sim.LinkOptions{Delay: ms})
	vouch := func(port *sim.Port, vouched bool) {
		port.Node.Control(func(c plane.Exclusive) { port.Node.Forwarder.BFD.Vouch(c, port.Face, vouched) })
		p.Run(3 * time.Second)
	}
	vouch(p.a, true)
	if frames := p.framesIn(10 * time.Second); frames < 20 {
		t.Errorf("%d frames in 10s while only one end vouches", frames)
	}
	vouch(p.b, true)
	p.link.Loss = 0.2
	for range 20 {
		stream(p.a.Node, p.a.Face, dataOf(10), ms, ms)
		p.Run(20 * time.Second) // a lost hello takes a poll to put right
		if frames := p.framesIn(10 * time.Second); frames != 0 || !p.bothUp() {
			t.Fatalf("%d frames while both vouch, and %v failures", frames, p.failures())
		}
	}
	p.link.SetMute(true)
	stream(p.a.Node, p.a.Face, dataOf(10), ms, ms)
	p.timeUntil(200*ms, func() bool { return !p.a.Face.Up() })
	vouch(p.b, false)
	p.expect(bfd.Down, bfd.Down)
}

// shortHello is a hello with no stamps, as the first version of the protocol has it.
func shortHello(flags uint8, echo uint32, interval, timeout time.Duration) []byte {
	value := []byte{flags}
	for _, field := range []uint32{77, echo, uint32(interval.Microseconds()), uint32(timeout.Microseconds())} {
		value = binary.BigEndian.AppendUint32(value, field)
	}
	return ndn.TLV(ndn.TypeLpPacket, ndn.TLV(ndn.TypeLiveness, value))
}

func TestANeighbourThatDoesNotAdaptGetsTheFixedTimers(t *testing.T) {
	p := connect(t, mode(bfd.Auto), mode(bfd.Off), sim.LinkOptions{})
	p.b.Node.Stop()
	var last []byte
	p.Tap = func(_ *sim.Port, frame []byte) {
		last = slices.Clone(ndn.Find(ndn.Find(frame, ndn.TypeLpPacket), ndn.TypeLiveness))
	}
	p.a.Node.Control(p.a.Node.Forwarder.BFD.Use)
	p.Run(ms)
	hello := shortHello(3, binary.BigEndian.Uint32(last[1:]), 5*ms, 50*ms)
	for range 1000 {
		p.a.Node.Control(func(c plane.Exclusive) { c.Receive(p.a.Face, face.Endpoint{}, slices.Clone(hello)) })
		p.Run(5 * ms)
	}
	if timers := hello[len(hello)-8:]; p.a.Frames < 1000 || !p.a.Face.Up() || !slices.Equal(last[9:17], timers) {
		t.Errorf("%d frames in 5s, the last %x", p.a.Frames, last)
	}
	p.timeUntil(55*ms, func() bool { return !p.a.Face.Up() })
}

func TestHellosDoNotKeepOnDemandFacesOpen(t *testing.T) {
	for _, m := range []bfd.Mode{bfd.Auto, bfd.On} {
		network, cfg := sim.NewNetwork(1), mode(m)
		cfg.BFD.Interval, cfg.BFD.Timeout = 200*ms, time.Second
		ports := network.Share(sim.LinkOptions{Delay: ms}, addNode(t, network, cfg), addNode(t, network, cfg)).Ports
		var out *face.Face
		ports[0].Node.Control(func(c plane.Exclusive) { out = ports[0].FaceTo(c, ports[1]) })
		for _, node := range network.Nodes {
			node.Control(node.Forwarder.BFD.Use)
		}
		stream(ports[0].Node, out, dataOf(10), time.Second, 3*time.Minute) // so that the ends close at different times
		network.Run(45 * time.Minute)
		before := network.Hops
		network.Run(time.Minute)
		if failures := (pair{a: ports[0], b: ports[1]}).failures(); network.Hops != before || failures != 0 {
			t.Errorf("mode %s: %d frames a minute long after the last packet, and %v failures", m, network.Hops-before, failures)
		}
	}
}

func TestAStreamGetsSeveralRoundTrips(t *testing.T) {
	p := adaptive(t, sim.LinkOptions{Delay: 50 * ms})
	p.Run(time.Minute)
	datagrams := status(p.a, p.a.Face).Timeout
	p.a.Node.Control(func(plane.Exclusive) { p.a.Face.LinkMTU = 0 })
	if stream := status(p.a, p.a.Face).Timeout; datagrams.Round(10*ms) != 150*ms || stream.Round(10*ms) != 400*ms {
		t.Errorf("timeouts of %v and %v for a round trip of 100ms", datagrams, stream)
	}
}

func TestAFlowOnASlowedPortSparesTheOtherNeighbours(t *testing.T) {
	network := sim.NewNetwork(1)
	for range 3 {
		node := addNode(t, network, mode(bfd.Auto))
		node.Control(node.Forwarder.BFD.Use)
	}
	link, server := network.Share(sim.LinkOptions{Delay: ms, Queue: time.Minute}, network.Nodes...), network.Nodes[0]
	var faces []*face.Face
	for _, port := range link.Ports[1:] {
		server.Control(func(c plane.Exclusive) { faces = append(faces, link.Ports[0].FaceTo(c, port)) })
	}
	stream(server, faces[0], dataOf(10), 50*ms, time.Minute)
	network.Run(5 * time.Second)
	link.Bandwidth = 250e3
	for _, burst := range []int{3, 6, 6} {
		for range burst {
			stream(server, faces[1], dataOf(8000), ms, ms)
		}
		network.Run(3 * time.Second)
	}
	for _, node := range network.Nodes {
		if failures := node.Report().Value("bfd_failures_total"); failures != 0 {
			t.Errorf("node %d saw %v failures", node.Index, failures)
		}
	}
}
