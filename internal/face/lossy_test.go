package face_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// hop is a consumer and a producer with one link between them.
type hop struct {
	*sim.Network
	t         *testing.T
	near, far *sim.Node
	link      *sim.Link
	consumer  *sim.App
	asked     int
	served    int
	answered  int
	marks     []time.Duration
}

func newHop(t *testing.T, link sim.LinkOptions, options face.Options, size int) *hop {
	h, cfg := &hop{Network: sim.NewNetwork(1), t: t}, config.DefaultEngine()
	h.near, _ = h.AddNode("near", &cfg)
	h.far, _ = h.AddNode("far", &cfg)
	h.link = h.Connect(h.near, h.far, link)
	for _, port := range h.link.Ports {
		port.Face.Options = options
	}
	prefix, producer := ndn.MustName("/far"), h.far.OpenApp()
	h.near.Control(func(c plane.Exclusive) {
		h.check(c.RIB().Register(prefix, mgmt.StaticRoute(h.link.Port(h.near).Face.ID, 0), clock.Never, nil))
	})
	h.check(producer.Register(prefix))
	producer.OnInterest = func(i *ndn.Interest, _ *ndn.Headers) {
		h.served++
		h.check(producer.Put(ndn.Data{Name: i.Name, Content: make([]byte, size)}))
	}
	h.consumer = h.near.OpenApp()
	h.consumer.OnData = func(_ *ndn.Data, headers *ndn.Headers) {
		h.answered++
		if headers.CongestionMark > 0 {
			h.marks = append(h.marks, h.Now())
		}
	}
	h.Tap = func(_ *sim.Port, frame []byte) {
		if link.MTU > 0 && len(frame) > link.MTU {
			t.Fatalf("a frame of %d bytes exceeds the MTU", len(frame))
		}
	}
	return h
}

func (h *hop) check(err error) {
	if err != nil {
		h.t.Fatal(err)
	}
}

func (h *hop) ask(count int, pause time.Duration) {
	for range count {
		h.asked++
		h.check(h.consumer.Express(ndn.Interest{Name: ndn.MustName(fmt.Sprint("/far/", h.asked)), Lifetime: 30 * time.Second}))
		h.Run(pause)
	}
}

func (h *hop) total(name string, labels ...string) int {
	return int(h.near.Report().Value(name, labels...) + h.far.Report().Value(name, labels...))
}

func TestReliabilityRepairsALossyLink(t *testing.T) {
	for _, mtu := range []int{200, 1500, 8800} {
		link := sim.LinkOptions{Delay: 5 * time.Millisecond, Jitter: time.Millisecond, Loss: 0.05, MTU: mtu}
		plain, reliable := newHop(t, link, face.Options{}, 3000), newHop(t, link, face.Options{Reliability: true}, 3000)
		for _, h := range []*hop{plain, reliable} {
			h.ask(500, 4*time.Millisecond)
			h.Run(5 * time.Second)
		}
		if plain.answered > 470 || reliable.answered != 500 {
			t.Errorf("MTU %d: %d of 500 were answered, and %d without reliability", mtu, reliable.answered, plain.answered)
		}
		duplicates, leaked := reliable.total("drops_total", "reason", "duplicate_frame"),
			reliable.total("drops_total", "reason", "unsolicited_data")+reliable.total("drops_total", "reason", "loop")
		if duplicates == 0 || leaked > 0 || reliable.served != 500 {
			t.Errorf("MTU %d: the link stopped %d duplicates and let %d through", mtu, duplicates, leaked)
		}
	}
}

func TestReliabilityRepeatsNothingOnACleanLink(t *testing.T) {
	h := newHop(t, sim.LinkOptions{Delay: 20 * time.Millisecond, Jitter: 3 * time.Millisecond, MTU: 1500}, face.Options{Reliability: true}, 3000)
	h.ask(500, time.Millisecond)
	h.Run(time.Minute)
	if repeated := h.total("link_retransmissions_total"); h.answered != 500 || repeated > 0 {
		t.Errorf("%d of 500 were answered, with %d retransmissions", h.answered, repeated)
	}
	if h.near.Forwarder.Deadline() != clock.Never {
		t.Error("an idle reliable face keeps a timer running")
	}
}

func TestReliabilityGivesUpAndBoundsItsWindow(t *testing.T) {
	h := newHop(t, sim.LinkOptions{Loss: 1}, face.Options{Reliability: true}, 0)
	h.ask(5000, 0)
	h.Run(20 * time.Second)
	const window = 4096
	if got := [3]int{h.total("link_unprotected_frames_total"), h.total("link_retransmissions_total"),
		h.total("drops_total", "reason", "unacknowledged")}; got != [3]int{5000 - window, 3 * window, window} {
		t.Errorf("unprotected, retransmitted and given up: %v", got)
	}
}

func TestReliabilityLearnsALongerRoundTrip(t *testing.T) {
	h := newHop(t, sim.LinkOptions{Delay: time.Millisecond}, face.Options{Reliability: true}, 0)
	h.ask(50, 10*time.Millisecond)
	h.link.Delay = 250 * time.Millisecond
	h.ask(500, 10*time.Millisecond)
	before := h.total("link_retransmissions_total")
	h.ask(500, 10*time.Millisecond)
	if later := h.total("link_retransmissions_total") - before; before == 0 || later > 0 {
		t.Errorf("%d retransmissions while learning, and %d after", before, later)
	}
}

func TestReliabilityEndsWithTheFaceOrTheFlag(t *testing.T) {
	for name, end := range map[string]func(plane.Exclusive, *face.Face){
		"closed":     func(c plane.Exclusive, f *face.Face) { c.CloseFace(f) },
		"down":       func(c plane.Exclusive, f *face.Face) { c.SetFault(f, face.NoCarrier, true) },
		"turned off": func(_ plane.Exclusive, f *face.Face) { f.Reliability = false },
	} {
		h := newHop(t, sim.LinkOptions{Loss: 1}, face.Options{Reliability: true}, 0)
		h.ask(10, time.Millisecond)
		port := h.link.Port(h.near)
		h.near.Control(func(c plane.Exclusive) { end(c, port.Face) })
		h.Run(time.Minute)
		if port.Frames != 10 {
			t.Errorf("%s: %d frames were sent, want the first 10", name, port.Frames)
		}
	}
}

func TestOnlyAStandingQueueIsMarked(t *testing.T) {
	link := sim.LinkOptions{Bandwidth: 8e6, Queue: time.Minute} // one Data packet takes 1 ms
	options := face.Options{CongestionMarking: true, MarkingInterval: 100 * time.Millisecond, CongestionThreshold: 20_000}
	h := newHop(t, link, options, 940)
	h.ask(50, 0) // a burst that drains within the interval
	h.ask(500, 2*time.Millisecond)
	if len(h.marks) > 0 {
		t.Fatalf("a short burst was marked at %v", h.marks)
	}

	h.ask(1200, 900*time.Microsecond)
	h.Run(time.Second)
	count := len(h.marks)
	if count < 10 || count > 40 || count != h.total("congestion_marks_total") {
		t.Fatalf("a second of overload was marked at %v", h.marks)
	}
	if first, last := h.marks[1]-h.marks[0], h.marks[count-1]-h.marks[count-2]; last > first/2 {
		t.Errorf("the marks began %v apart and ended %v apart", first, last)
	}
	h.ask(500, 2*time.Millisecond)
	if len(h.marks) > count {
		t.Error("marking went on after the queue had drained")
	}

	options.CongestionMarking = false
	h = newHop(t, link, options, 940)
	h.ask(1200, 900*time.Microsecond)
	if len(h.marks) > 0 {
		t.Error("a face marked with marking off")
	}
}

func TestLinkFeaturesAllocateNothingPerPacket(t *testing.T) {
	allocations := func(options face.Options) float64 {
		h := newHop(t, sim.LinkOptions{Delay: time.Millisecond, MTU: 1500}, options, 3000)
		h.ask(500, time.Millisecond)
		return testing.AllocsPerRun(500, func() { h.ask(1, time.Millisecond) })
	}
	if plain, both := allocations(face.Options{}), allocations(face.Options{Reliability: true, CongestionMarking: true}); both > plain {
		t.Errorf("%v allocations for each exchange, and %v of the applications alone", both, plain)
	}
}
