package bfd_test

import (
	"testing"
	"time"

	"ndnfwd/internal/bfd"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

const ms = time.Millisecond

type pair struct {
	*sim.Network
	t    testing.TB
	link *sim.Link
	a, b *sim.Port
}

func mode(m bfd.Mode) *config.Engine {
	cfg := config.DefaultEngine()
	cfg.BFD.Mode = string(m)
	return &cfg
}

func addNode(t testing.TB, network *sim.Network, cfg *config.Engine) *sim.Node {
	node, err := network.AddNode("n", cfg)
	if err != nil {
		t.Fatal(err)
	}
	return node
}

func connect(t testing.TB, a, b *config.Engine, options sim.LinkOptions) pair {
	network := sim.NewNetwork(1)
	link := network.Connect(addNode(t, network, a), addNode(t, network, b), options)
	return pair{network, t, link, link.Ports[0], link.Ports[1]}
}

func established(t testing.TB) pair {
	p := connect(t, mode(bfd.On), mode(bfd.Auto), sim.LinkOptions{Delay: ms})
	p.Run(time.Second)
	p.expect(bfd.Up, bfd.Up)
	return p
}

func status(port *sim.Port, f *face.Face) (s control.BFDStatus) {
	port.Node.Control(func(c plane.Exclusive) { s = control.Or(port.Node.Forwarder.BFD.Link(c, f).BFD, s) })
	return s
}

func (p pair) expect(a, b bfd.State) {
	p.t.Helper()
	for i, want := range []bfd.State{a, b} {
		port := p.link.Ports[i]
		if got := status(port, port.Face).State; got != string(want) || port.Face.Up() == (want == bfd.Down) {
			p.t.Fatalf("at %v end %d is %q with faults %d, want %q", p.Now(), i, got, port.Face.Faults, want)
		}
	}
}

func (p pair) failures() float64 {
	return p.a.Node.Report().Value("bfd_failures_total") + p.b.Node.Report().Value("bfd_failures_total")
}

func (p pair) timeUntil(limit time.Duration, done func() bool) time.Duration {
	p.t.Helper()
	start := p.Now()
	if !p.RunUntil(limit, done) {
		p.t.Fatalf("it did not happen within %v", limit)
	}
	return p.Now() - start
}

func (p pair) bothDown() bool { return !p.a.Face.Up() && !p.b.Face.Up() }
func (p pair) bothUp() bool   { return p.a.Face.Up() && p.b.Face.Up() }

func sendPacket(port *sim.Port) {
	wire, _ := (&ndn.Data{Name: ndn.MustName("/x")}).Encode(nil)
	port.Node.Control(func(c plane.Exclusive) {
		port.Face.Transport.Send(0, nil, wire)
		port.Face.Counters(0).Out.Last = c.Now()
	})
}

func TestSessionsRunOnlyWhileAFeatureNeedsThem(t *testing.T) {
	p := connect(t, mode(bfd.Auto), mode(bfd.Auto), sim.LinkOptions{Delay: ms})
	p.Run(time.Minute)
	if p.Hops != 0 {
		t.Fatalf("%d frames were sent unprompted", p.Hops)
	}
	p.a.Node.Control(p.a.Node.Forwarder.BFD.Use)
	p.Run(10 * ms)
	p.expect(bfd.Up, bfd.Up)
	p.a.Node.Control(p.a.Node.Forwarder.BFD.Release)
	p.Run(2 * time.Second)
	p.expect("", "")
	before := p.Hops
	p.Run(time.Minute)
	if p.Hops != before || p.failures() != 0 {
		t.Errorf("%d frames and %v failures after the release", p.Hops-before, p.failures())
	}
}

func TestModeOnKeepsTheFixedTimersAtBothEnds(t *testing.T) {
	p := established(t)
	fromA, fromB := p.a.Frames, p.b.Frames
	p.Run(time.Second)
	if p.a.Frames-fromA != 200 || p.b.Frames-fromB != 200 {
		t.Errorf("%d and %d idle frames in a second, want 200", p.a.Frames-fromA, p.b.Frames-fromB)
	}
}

func TestASilentCutIsDetectedAndHeals(t *testing.T) {
	p := established(t)
	p.link.SetMute(true)
	if took := p.timeUntil(60*ms, p.bothDown); took < 45*ms {
		t.Errorf("the link failed after only %v", took)
	}
	p.Run(time.Minute)
	p.expect(bfd.Down, bfd.Down)
	p.link.SetMute(false)
	p.timeUntil(1010*ms, p.bothUp)
	p.Run(time.Second)
	if p.failures() != 2 {
		t.Errorf("%v failures, want one at each end", p.failures())
	}
}

func TestAOneWayCutIsDownAtBothEnds(t *testing.T) {
	p := established(t)
	p.a.Mute = true
	p.timeUntil(120*ms, p.bothDown)
	if p.RunUntil(time.Minute, func() bool { return !p.bothDown() }) {
		t.Fatalf("an end came up at %v", p.Now())
	}
	p.a.Mute = false
	p.timeUntil(1010*ms, p.bothUp)
}

func TestTrafficTakesThePlaceOfIdleFrames(t *testing.T) {
	p := established(t)
	before := p.a.Frames
	for range 5000 {
		sendPacket(p.a)
		p.Run(ms)
	}
	if idle := p.a.Frames - before - 5000; idle > 6 || p.failures() != 0 {
		t.Errorf("%d idle frames and %v failures in 5s of traffic", idle, p.failures())
	}
}

func TestLongAndLossyLinksDoNotFail(t *testing.T) {
	for _, options := range []sim.LinkOptions{{Delay: 300 * ms}, {Delay: 30 * ms, Jitter: 20 * ms, Loss: 0.1}} {
		p := connect(t, mode(bfd.On), mode(bfd.On), options)
		p.Run(time.Minute)
		p.expect(bfd.Up, bfd.Up)
		if p.failures() != 0 {
			t.Errorf("%+v: %v failures", options, p.failures())
		}
	}
}

func TestTheSlowerTimersHold(t *testing.T) {
	slow := mode(bfd.Auto)
	slow.BFD.Interval, slow.BFD.Timeout = 2*time.Second, 7*time.Second
	p := connect(t, mode(bfd.On), slow, sim.LinkOptions{Delay: ms})
	p.Run(time.Minute)
	if s := status(p.a, p.a.Face); s.Interval != 2*time.Second || s.Timeout != 7*time.Second || p.failures() != 0 || p.a.Frames > 35 {
		t.Errorf("%+v after %d frames", s, p.a.Frames)
	}
}

func TestANeighbourWithoutBFDIsNeverDown(t *testing.T) {
	p := connect(t, mode(bfd.On), mode(bfd.Off), sim.LinkOptions{Delay: ms})
	p.Run(time.Minute)
	p.expect(bfd.Probing, "")
	p.b.Mute = true // as NFD, which does not even refuse
	p.Run(time.Minute)
	p.expect(bfd.Probing, "")
	if p.a.Frames > 140 {
		t.Errorf("%d probes in two minutes", p.a.Frames)
	}
}

func TestARestartedNeighbourIsUpWhateverItRuns(t *testing.T) {
	for _, pause := range []time.Duration{10 * ms, 10 * time.Second} {
		for m, want := range map[bfd.Mode]bfd.State{bfd.On: bfd.Up, bfd.Auto: "", bfd.Off: ""} {
			cfg := mode(bfd.On)
			p := connect(t, mode(bfd.Auto), cfg, sim.LinkOptions{Delay: ms})
			p.Run(time.Second)
			p.b.Node.Stop()
			p.Run(pause)
			cfg.BFD.Mode = string(m)
			if err := p.b.Node.Start(); err != nil {
				t.Fatal(err)
			}
			p.Run(2 * time.Second)
			p.expect(want, want)
		}
	}
}

func TestPacketsWithoutHellosDisarmASessionThatIsDown(t *testing.T) {
	p := established(t)
	p.b.Node.Control(func(c plane.Exclusive) {
		c.Unobserve(p.b.Node.Forwarder.BFD)
		p.b.Node.Forwarder.BFD.FaceChanged(c, p.b.Face, plane.FaceDestroyed)
	})
	p.Run(10 * time.Second)
	p.expect(bfd.Down, "")
	sendPacket(p.b)
	p.Run(1100 * ms)
	p.expect(bfd.Probing, "")
}

func TestLossOfCarrierIsNoSilentFailure(t *testing.T) {
	p := established(t)
	p.link.SetCarrier(false)
	p.Run(time.Minute)
	p.link.SetCarrier(true)
	p.timeUntil(50*ms, p.bothUp)
	if drops := p.a.Face.Totals().Drops; p.failures() != 0 || drops != 0 {
		t.Errorf("%v failures and %d drops", p.failures(), drops)
	}
}

func TestEachNeighbourOnASegmentHasItsOwnSession(t *testing.T) {
	network := sim.NewNetwork(1)
	nodes := []*sim.Node{addNode(t, network, mode(bfd.On))}
	for range 3 {
		nodes = append(nodes, addNode(t, network, mode(bfd.Auto)))
	}
	ports := network.Share(sim.LinkOptions{Delay: ms}, nodes...).Ports
	var faces []*face.Face
	for _, port := range ports[1:] {
		nodes[0].Control(func(c plane.Exclusive) { faces = append(faces, ports[0].FaceTo(c, port)) })
		network.Run(time.Second)
	}
	nodes[1].Stop()
	network.Run(60 * ms)
	if faces[0].Up() || !faces[1].Up() || !faces[2].Up() || !ports[0].Face.Up() {
		t.Error("want only the face to the stopped neighbour to be down")
	}
}

func TestAForgedHelloDrawsOneReply(t *testing.T) {
	p := connect(t, mode(bfd.Auto), mode(bfd.Auto), sim.LinkOptions{})
	p.b.Node.Stop()
	hello := ndn.TLV(ndn.TypeLiveness, []byte{3, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0x13, 0x88, 0, 0, 0xc3, 0x50})
	p.a.Node.Control(func(c plane.Exclusive) { c.Receive(p.a.Face, face.Endpoint{}, ndn.TLV(ndn.TypeLpPacket, hello)) })
	p.Run(time.Minute)
	if p.a.Frames != 1 || !p.a.Face.Up() {
		t.Errorf("%d frames were sent, and the faults are %d", p.a.Frames, p.a.Face.Faults)
	}
}

type backlog struct{ read bool }

func (b *backlog) HasRead(time.Duration) bool { return b.read }

func TestNoFailureWhileFramesMayWaitUnread(t *testing.T) {
	p, waiting := connect(t, mode(bfd.Auto), mode(bfd.Auto), sim.LinkOptions{}), new(backlog)
	p.a.Node.Control(func(c plane.Exclusive) {
		c.Unobserve(p.a.Node.Forwarder.BFD)
		bfd.New(mode(bfd.On).BFD.Settings(), waiting).Start(c)
	})
	p.Run(time.Second)
	p.b.Mute = true
	p.Run(time.Second)
	if !p.a.Face.Up() {
		t.Fatal("the link failed before the workers had read their frames")
	}
	waiting.read = true
	p.timeUntil(5*ms, func() bool { return !p.a.Face.Up() })
}

func BenchmarkSimulatedLinkSecond(b *testing.B) {
	p := established(b)
	for b.Loop() {
		p.Run(time.Second)
	}
}
