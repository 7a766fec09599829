package grouptest_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/congestion"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/strategy/grouptest"
)

const (
	objectSize = 4096
	shortQueue = 4 * time.Millisecond // two objects, which no timing shows
)

// bottleneck returns two routers with a slow link between them.
func bottleneck(t *testing.T, prefix string, options sim.LinkOptions) (tr *trial, near, far *sim.Node) {
	tr = newTrial(t, prefix, 1)
	near, far = tr.Add("near"), tr.Add("far")
	tr.Link(near, far, 1, options)
	tr.Run(5 * time.Second)
	return tr, near, far
}

func received(r *grouptest.Receiver) (objects int64) {
	for _, progress := range r.Streams {
		objects += progress.Last
	}
	return objects
}

func TestAStreamFillsItsPathWithNoTuning(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		for _, link := range []sim.LinkOptions{
			{Bandwidth: 96e3, Delay: 20 * time.Millisecond, Queue: 2 * time.Second},
			{Bandwidth: 5e6, Delay: time.Millisecond},
			{Bandwidth: 20e6, Delay: 100 * time.Millisecond},
			{Bandwidth: 20e6, Delay: 20 * time.Millisecond, Loss: 0.02},
			{Bandwidth: 10e6, Delay: 10 * time.Millisecond, Queue: shortQueue},
		} {
			t.Run(fmt.Sprint(link.Bandwidth, ",", link.Delay), func(t *testing.T) {
				tr, near, far := bottleneck(t, prefix, link)
				period := max(8*time.Second, time.Duration(200*8*objectSize/link.Bandwidth)*time.Second)
				capacity := link.Bandwidth * period.Seconds() / (8 * objectSize)
				r := tr.Subscribe(far, 0)
				tr.Publish(near, grouptest.Stream{Objects: 1 << 30, Size: objectSize, Whole: true}, time.Second)
				tr.Run(4 * time.Second)
				before := received(r)
				tr.Run(period)
				share := float64(received(r)-before) / capacity
				t.Logf("%.0f%% of the link", 100*share)
				if share < 0.7 {
					t.Fail()
				}
			})
		}
	})
}

// Those that follow another's Interests get their objects sooner than the path could bring them.
func TestManyReceiversFillTheirPathAsOneDoes(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		for _, loss := range []float64{0, 0.01} {
			link := sim.LinkOptions{Bandwidth: 20e6, Delay: 30 * time.Millisecond}
			tr, near, hub := bottleneck(t, prefix, link)
			var receivers []*grouptest.Receiver
			for i := range 3 {
				leaf := tr.Add(fmt.Sprint("leaf", i))
				tr.Link(hub, leaf, 1, sim.LinkOptions{Delay: time.Duration(1+2*i) * time.Millisecond, Loss: loss})
				receivers = append(receivers, tr.Subscribe(leaf, 0), tr.Subscribe(leaf, 0))
			}
			tr.Run(4 * time.Second)
			tr.Publish(near, grouptest.Stream{Objects: 4000, Size: objectSize, Whole: true}, time.Second)
			began := tr.Now() + time.Second
			tr.finish(5*time.Minute, 1, receivers...)
			share := 4000 * 8 * objectSize / link.Bandwidth / (tr.Now() - began).Seconds()
			t.Logf("%.0f%% of the link, with a loss of %v", 100*share, loss)
			if share < 0.6 {
				t.Fail()
			}
		}
	})
}

func TestALongerPathIsNotTakenForAQueue(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		const bandwidth, period = 10e6, 5 * time.Second
		tr, near, far := bottleneck(t, prefix, sim.LinkOptions{Bandwidth: bandwidth, Delay: 5 * time.Millisecond})
		tr.Link(near, far, 2, sim.LinkOptions{Bandwidth: bandwidth, Delay: 50 * time.Millisecond})
		r := tr.Subscribe(far, 0)
		tr.Publish(near, grouptest.Stream{Objects: 1 << 30, Size: objectSize, Whole: true}, 3*time.Second)
		tr.Run(5 * time.Second)
		tr.Links[0].SetCarrier(false)
		tr.Run(3 * time.Second)
		before := received(r)
		tr.Run(period)
		share := float64(received(r)-before) * 8 * objectSize / bandwidth / period.Seconds()
		t.Logf("%.0f%% of the link", 100*share)
		if share < 0.6 {
			t.Fail()
		}
	})
}

// fetch runs the congestion control of fwd get against a producer, and returns its count of segments.
func fetch(t *testing.T, producer, consumer *sim.Node) *int {
	name, network, segments := ndn.MustName("/unicast"), consumer.Network, 0
	server, client := producer.OpenApp(), consumer.OpenApp()
	if err := server.Register(name); err != nil {
		t.Fatal(err)
	}
	server.OnInterest = func(i *ndn.Interest, _ *ndn.Headers) {
		_ = server.Put(ndn.Data{Name: i.Name, Content: make([]byte, objectSize)})
	}
	control, sentAt, next := congestion.New(group.MaxPipeline, ndn.DefaultLifetime), map[int64]time.Duration{}, int64(0)
	fill := func() {
		for ; len(sentAt) < control.Window(); next++ {
			sentAt[next] = network.Now()
			_ = client.Express(ndn.Interest{Name: group.ObjectName(name, next)})
		}
	}
	client.OnData = func(d *ndn.Data, h *ndn.Headers) {
		n, _ := group.CounterOf(d.Name, name)
		if at, pending := sentAt[n]; pending {
			control.Answered(network.Now(), at, 1, h.CongestionMark != 0)
			delete(sentAt, n)
			segments++
			fill()
		}
	}
	var check func()
	check = func() {
		for n := max(next-2*group.MaxPipeline, 0); n < next; n++ {
			if at, pending := sentAt[n]; pending && control.Lost(network.Now(), at, 1, false) {
				delete(sentAt, n)
			}
		}
		fill()
		network.After(congestion.CheckPeriod, check)
	}
	network.After(time.Second, check)
	return &segments
}

func TestAStreamYieldsToAUnicastTransfer(t *testing.T) {
	for name, link := range map[string]sim.LinkOptions{
		"long":         {Bandwidth: 10e6, Delay: 5 * time.Millisecond},
		"short":        {Bandwidth: 5e6, Delay: 100 * time.Microsecond},
		"short,marked": {Bandwidth: 50e6, Delay: 100 * time.Microsecond, Marks: true},
	} {
		t.Run(name, func(t *testing.T) { expectYielding(t, link) })
	}
}

func expectYielding(t *testing.T, link sim.LinkOptions) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		for _, whole := range []bool{true, false} {
			for _, unicastFirst := range []bool{true, false} {
				t.Run(fmt.Sprint("file=", whole, ",unicastFirst=", unicastFirst), func(t *testing.T) {
					tr, near, far := bottleneck(t, prefix, link)
					var segments *int
					if unicastFirst {
						segments = fetch(t, near, far)
						tr.Run(4 * time.Second)
					}
					r := tr.Subscribe(far, 0)
					tr.Publish(near, grouptest.Stream{Objects: 1 << 30, Size: objectSize, Whole: whole}, time.Second)
					if !unicastFirst {
						tr.Run(4 * time.Second)
						segments = fetch(t, near, far)
					}
					tr.Run(5 * time.Second)
					multicast, unicast := received(r), *segments
					tr.Run(15 * time.Second)
					multicast, unicast = received(r)-multicast, *segments-unicast
					t.Logf("%d objects beside %d segments", multicast, unicast)
					if int(multicast) > unicast || int(multicast) < unicast/20 {
						t.Fail()
					}
				})
			}
		}
	})
}

func TestASlowBranchGetsAllOfAFileAndIsNotFlooded(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		const objects = 2000
		tr, near, far := bottleneck(t, prefix, sim.LinkOptions{Bandwidth: 5e6, Delay: 5 * time.Millisecond})
		fast, slow := tr.Subscribe(near, 0), tr.Subscribe(far, 0)
		tr.Publish(near, grouptest.Stream{Objects: objects, Size: objectSize, Whole: true}, time.Second)
		tr.finish(20*time.Second, 1, fast, slow)
		if dropped := near.Report().Value("drops_total", "reason", "send_queue_full"); dropped > objects/10 {
			t.Errorf("the slow link's queue dropped %v packets of %d", dropped, objects)
		}
	})
}
