package recovery

import (
	"cmp"
	"os"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/lab/topology"
	"ndnfwd/test/rig"
)

// testbed is a topology made of namespaces and veth pairs, which add no delay.
type testbed struct {
	*testing.B
	*topology.Topology
	hosts []*rig.Host
	ends  [][2]rig.Interface // by link
}

// prober sends one request from one node to another. For an answer, it calls answered with the time of sending.
type prober func(from, to int, answered func(sent time.Time)) (send func())

// BenchmarkRecovery cuts links under a flow between their two ends, and reports how long the flow stops.
// FWD_TOPOLOGY names a topology file, such as Mini-NDN's geant.conf. Run it with -benchtime 1x.
func BenchmarkRecovery(b *testing.B) {
	for _, protocol := range []struct {
		name  string
		start func(*testbed) prober
	}{
		{"fwd", (*testbed).startBuiltIn},
		{"ndnd-dv", func(t *testbed) prober { return t.startNDNDV(5*time.Second, 30*time.Second, "auto") }},
		{"ndnd-dv-quick", func(t *testbed) prober { return t.startNDNDV(time.Second, 2*time.Second, "on") }},
		{"babeld", func(t *testbed) prober { return t.startBabel("4") }},
		{"babeld-quick", func(t *testbed) prober { return t.startBabel("0.1") }},
	} {
		b.Run(protocol.name, func(b *testing.B) {
			rig.NeedTools(b, "nft", "ip")
			t := newTestbed(b)
			probe, links := protocol.start(t), t.linksWithDetour(6)
			var silent, carrier []time.Duration
			for i, link := range links {
				if i%2 == 0 {
					silent = append(silent, t.outage(probe, link, t.mute))
				} else {
					carrier = append(carrier, t.outage(probe, link, t.unplug))
				}
			}
			b.Logf("silent cuts: %v; loss of carrier: %v", silent, carrier)
			for label, all := range map[string][]time.Duration{"silent": silent, "carrier": carrier} {
				slices.Sort(all)
				b.ReportMetric(all[len(all)/2].Seconds()*1000, label+"-median-ms")
				b.ReportMetric(all[len(all)-1].Seconds()*1000, label+"-worst-ms")
			}
		})
	}
}

func newTestbed(b *testing.B) *testbed {
	t, source := &testbed{B: b}, cmp.Or(os.Getenv("FWD_TOPOLOGY"), "grid:4x4")
	var err error
	if topology.IsShape(source) {
		t.Topology, err = topology.Generate(source, topology.Options{})
	} else {
		t.Topology, err = topology.Load(source, topology.Options{})
	}
	t.check(err)
	t.check(t.Finish())
	for range t.Nodes {
		t.hosts = append(t.hosts, rig.NewHost(b))
	}
	for i, link := range t.Links {
		endA, endB := rig.Connect(t.hosts[link.A], t.hosts[link.B], i)
		t.ends = append(t.ends, [2]rig.Interface{endA, endB})
	}
	return t
}

func (t *testbed) check(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// linksWithDetour picks links, evenly through the file, whose loss leaves their ends connected.
func (t *testbed) linksWithDetour(count int) (picked []int) {
	var all []int
	for i, link := range t.Links {
		without := func(n topology.Neighbor) uint64 {
			if slices.Contains(n.Path, i) {
				return topology.Unreachable
			}
			return 1
		}
		if t.Distances([]int{link.A}, without)[link.B] != topology.Unreachable {
			all = append(all, i)
		}
	}
	if len(all) < count {
		t.Fatalf("the topology needs %d links that lie on a cycle", count)
	}
	for i := range count {
		picked = append(picked, all[i*len(all)/count])
	}
	return picked
}

// sides returns a node's end of each of its links, and the far end.
func (t *testbed) sides(node int) (all [][2]rig.Interface) {
	for i, link := range t.Links {
		if link.A == node {
			all = append(all, t.ends[i])
		} else if link.B == node {
			all = append(all, [2]rig.Interface{t.ends[i][1], t.ends[i][0]})
		}
	}
	return all
}

// mute prepares a cut of which neither sender is told: both ends drop what arrives. Moving
// an interface to a group is one call to the kernel, so the time of the cut is known.
func (t *testbed) mute(link int) (cut, mend func()) {
	for _, end := range t.ends[link] {
		rig.Run(t, end.Host.Command("nft", "add table inet cut; add chain inet cut arrivals { type filter hook prerouting priority 0; }; add rule inet cut arrivals iifgroup 7 drop"))
	}
	moveTo := func(group int) func() {
		return func() {
			for _, end := range t.ends[link] {
				t.check(end.Host.Netlink.LinkSetGroup(end.Link(), group))
			}
		}
	}
	return moveTo(7), moveTo(0)
}

func (t *testbed) unplug(link int) (cut, mend func()) {
	end := t.ends[link][1]
	device := end.Link()
	return func() { t.check(end.Host.Netlink.LinkSetDown(device)) }, func() { end.SetUp(true) }
}

// outage is the time from a cut until a request that was sent after it is answered.
func (t *testbed) outage(probe prober, link int, prepare func(link int) (cut, mend func())) time.Duration {
	const interval, steady, patience = 2 * time.Millisecond, 3 * time.Second, 3 * time.Minute
	answers := make(chan [2]time.Time, 1<<16) // sent, answered
	send := probe(t.Links[link].A, t.Links[link].B, func(sent time.Time) {
		select {
		case answers <- [2]time.Time{sent, time.Now()}:
		default:
		}
	})
	ticks := time.Tick(interval)
	await := func(sentAfter time.Time) time.Time {
		for deadline := time.After(patience); ; {
			select {
			case <-ticks:
				send()
			case answer := <-answers:
				if answer[0].After(sentAfter) {
					return answer[1]
				}
			case <-deadline:
				t.Fatalf("nothing crosses %s", t.LinkName(link))
			}
		}
	}
	cut, mend := prepare(link)
	await(await(time.Now()).Add(steady))
	cut()
	cutAt := time.Now()
	defer mend()
	return await(cutAt).Sub(cutAt).Round(time.Millisecond)
}
