package test

import (
	"net"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// silentLink joins two hosts through a bridge, and returns a switch that makes it lose everything or not.
func silentLink(b *testing.B, one, other *rig.Host, number int) (setSilent func(bool)) {
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	middle := rig.NewHost(b)
	_, first := rig.Connect(one, middle, number)
	_, second := rig.Connect(other, middle, number+1)
	bridge := &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "bridge", Flags: net.FlagUp}, MulticastSnooping: new(false)}
	must(middle.Netlink.LinkAdd(bridge))
	must(middle.Netlink.LinkSetMaster(first.Link(), bridge))
	must(middle.Netlink.LinkSetMaster(second.Link(), bridge))
	return func(silent bool) {
		for _, port := range []rig.Interface{first, second} {
			must(middle.Netlink.LinkSetIsolated(port.Link(), silent))
		}
	}
}

// learningRing is four self-learning daemons on raw Ethernet. The consumer's
// path to the producer has two hops, of which the second can be cut.
type learningRing struct {
	b        *testing.B
	consumer *rig.Daemon
	cuts     map[string]func(bool) // by the consumer's next hop
	sequence uint64
}

func startLearningRing(b *testing.B) *learningRing {
	near, far := rig.NewHost(b), rig.NewHost(b)
	r := &learningRing{b: b, cuts: map[string]func(bool){}}
	for i := range 2 {
		side := rig.NewHost(b)
		_, end := rig.Connect(near, side, 10*i)
		r.cuts[end.Ether()] = silentLink(b, side, far, 10*i+1)
		rig.Start(b, rig.Options{Host: side, Args: learningArgs()})
	}
	r.consumer = rig.Start(b, rig.Options{Host: near, Args: learningArgs()})
	rig.Start(b, rig.Options{Host: far, Args: learningArgs()}).Spawn("fwd", "pingserver", "/p", "-q").Expect("answering")
	return r
}

// ping asks in each period until one is answered, and returns when that was.
func (r *learningRing) ping(period time.Duration) time.Time {
	answered := make(chan time.Time, 1+5*time.Second/period)
	for range cap(answered) {
		r.sequence++
		_, err := r.consumer.Client.ExpressFunc(client.Interest{Name: client.MustName("/p/ping").Append(client.Segment(r.sequence))}, client.Headers{},
			func(_ *client.Reply, err error) {
				if err == nil {
					answered <- time.Now()
				}
			})
		if err != nil {
			r.b.Fatal(err)
		}
		select {
		case at := <-answered:
			return at
		case <-time.After(period):
		}
	}
	r.b.Fatal("no ping was answered")
	return time.Time{}
}

// relearn leaves the consumer one path and no alternate, sends pings on it 10 ms apart, and returns the switch that cuts it.
func (r *learningRing) relearn(pings int) (setSilent func(bool)) {
	r.ping(time.Millisecond)
	r.consumer.Fwd("route", "remove", "/p/ping", "--origin", "prefixann")
	r.ping(time.Second)
	r.consumer.AwaitRoute("/p/ping")
	setSilent = r.cuts[learnedRoutes(r.consumer, "/p")[0]]
	for range pings {
		time.Sleep(10 * time.Millisecond)
		r.ping(time.Second)
	}
	return setSilent
}

func reportRecovery(b *testing.B, times []time.Duration, limit time.Duration) {
	slices.Sort(times)
	median, worst := times[len(times)/2], times[len(times)-1]
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median.Seconds()*1000, "median-ms")
	b.ReportMetric(worst.Seconds()*1000, "worst-ms")
	if worst > limit {
		b.Errorf("the slowest recovery took %v and the median %v; the limit is %v, unless stalls have lengthened the BFD timeout", worst, median, limit)
	}
}

// BenchmarkRecoveryFromASilentCut measures the time from a cut under traffic
// until a later ping is answered. It takes detection, a Nack and a flood.
func BenchmarkRecoveryFromASilentCut(b *testing.B) {
	r := startLearningRing(b)
	var times []time.Duration
	for b.Loop() {
		setSilent := r.relearn(100)
		cut := time.Now()
		setSilent(true)
		times = append(times, r.ping(time.Millisecond).Sub(cut))
		setSilent(false)
		time.Sleep(1200 * time.Millisecond) // for BFD to come up on the mended link
	}
	reportRecovery(b, times, 100*time.Millisecond)
}

// BenchmarkFirstRequestOntoADeadLink measures one request after a minute of idleness. The link
// dies shortly before it, which is the worst case: idle timers would find an earlier death by themselves.
func BenchmarkFirstRequestOntoADeadLink(b *testing.B) {
	deadFor := []time.Duration{0, 100 * time.Millisecond, 500 * time.Millisecond, time.Second, 1500 * time.Millisecond}
	var rings []*learningRing
	for range deadFor {
		rings = append(rings, startLearningRing(b))
	}
	var times []time.Duration
	for b.Loop() {
		var cuts []func(bool)
		for _, r := range rings {
			cuts = append(cuts, r.relearn(5)) // after many, the request would be a probe, and take both ways
		}
		time.Sleep(time.Minute)
		for i, r := range rings {
			cuts[i](true)
			time.Sleep(deadFor[i])
			asked := time.Now()
			times = append(times, r.ping(time.Minute).Sub(asked))
			cuts[i](false)
		}
		time.Sleep(1200 * time.Millisecond)
	}
	reportRecovery(b, times, 300*time.Millisecond)
}
