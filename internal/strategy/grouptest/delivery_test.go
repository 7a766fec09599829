package grouptest_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/routing/routingtest"
	"ndnfwd/internal/strategy/grouptest"
)

// trial is one group on one seeded network.
type trial struct {
	*routingtest.Network
	grouptest.Group
	icm bool
}

func underEachStrategy(t *testing.T, run func(t *testing.T, prefix string)) {
	for _, prefix := range []string{"/gram", "/icm/sim", "/icm/rim"} {
		t.Run(ndn.MustName(prefix).At(-1).String(), func(t *testing.T) { run(t, prefix) })
	}
}

func newTrial(t *testing.T, prefix string, seed uint64) *trial {
	tr := &trial{Network: routingtest.New(t, seed), Group: grouptest.Group{T: t, Name: ndn.MustName(prefix + "/g")}, icm: prefix != "/gram"}
	tr.Configure = func(_ string, cfg *config.Engine) { cfg.Strategies = map[string]string{"/gram": "gram"} }
	return tr
}

// grow adds a random tree and some more links, of 1 to 100 ms.
func (tr *trial) grow(size, mtu int) {
	for _, number := range tr.Rand.Perm(size) {
		tr.Add(fmt.Sprint("r", number))
	}
	longest := []int{5, 30, 100}[tr.Rand.IntN(3)]
	for link := range size - 1 + size/2 {
		i := 1 + link%(size-1)
		tr.Link(tr.Nodes[i], tr.Nodes[tr.Rand.IntN(i)], 1, sim.LinkOptions{Delay: time.Duration(1+tr.Rand.IntN(longest)) * time.Millisecond, MTU: mtu})
	}
	tr.Run(5 * time.Second)
}

// cutSpareLink cuts a link, by its carrier or in silence, unless that would split the network.
func (tr *trial) cutSpareLink() {
	link := tr.Links[tr.Rand.IntN(len(tr.Links))]
	if !routingtest.Works(link) {
		return
	}
	link.SetMute(true)
	splits := slices.ContainsFunc(tr.Nearest(tr.Nodes[0]), func(n routingtest.Nearest) bool { return n.Anchor == nil })
	link.SetMute(false)
	if !splits {
		tr.Cut(link)
	}
}

func (tr *trial) publish(stream grouptest.Stream, most int) (sources []*grouptest.Source) {
	if !tr.icm {
		most = 1
	}
	for _, i := range tr.Rand.Perm(len(tr.Nodes))[:1+tr.Rand.IntN(most)] {
		sources = append(sources, tr.Publish(tr.Nodes[i], stream, 2*time.Second))
	}
	return sources
}

// finish wants each receiver that has stayed to end all streams, and then leave.
func (tr *trial) finish(limit time.Duration, streams int, receivers ...*grouptest.Receiver) {
	tr.T.Helper()
	for end := tr.Now() + limit; len(receivers) > 0; tr.Run(10 * time.Millisecond) {
		receivers = slices.DeleteFunc(slices.Clone(receivers), func(r *grouptest.Receiver) bool {
			if r.Finished(streams) {
				r.Close()
			}
			return !r.Connected()
		})
		if tr.Now() > end && len(receivers) > 0 {
			for source, progress := range receivers[0].Streams {
				tr.T.Logf("%q: %+v", source, *progress)
			}
			tr.T.Fatalf("at %v, %s has not finished %d streams", tr.Now(), receivers[0].Node.Name, streams)
		}
	}
}

func (tr *trial) requireFromTheFirst(receivers ...*grouptest.Receiver) {
	tr.T.Helper()
	for _, r := range receivers {
		for source, progress := range r.Streams {
			if progress.First != 1 {
				tr.T.Fatalf("%s began %q at object %d", r.Node.Name, source, progress.First)
			}
		}
	}
}

func TestEveryReceiverThatStaysGetsEveryObjectOnceAndInOrder(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		routingtest.Seeds(t, 40, func(t *testing.T, seed uint64) {
			tr := newTrial(t, prefix, seed)
			choose := tr.Configure
			tr.Configure = func(name string, cfg *config.Engine) {
				choose(name, cfg)
				cfg.BFD = config.DefaultEngine().BFD // as routers run; without it, a silent cut can outlast these streams
			}
			tr.grow(3+tr.Rand.IntN(8), []int{0, 0, 1500}[seed%3])
			stream := grouptest.Stream{Objects: 80, Size: []int{8, 1000, 8 + tr.Rand.IntN(8000), 8192}[tr.Rand.IntN(4)],
				Interval: 60 * time.Millisecond, Whole: seed%2 == 0}
			receivers := []*grouptest.Receiver{tr.Subscribe(tr.AnyNode(), 0), tr.Subscribe(tr.AnyNode(), 0), tr.Subscribe(tr.AnyNode(), 0)}
			tr.Run(time.Second)
			tr.Impair([]float64{0.1, tr.Rand.Float64() / 10}[tr.Rand.IntN(2)], time.Duration(tr.Rand.IntN(3))*time.Millisecond)
			sources := tr.publish(stream, 3)
			var idle *grouptest.Source
			for range 10 {
				tr.Run(time.Duration(tr.Rand.IntN(900)) * time.Millisecond)
				switch choice := tr.Rand.IntN(5); {
				case choice == 0:
					tr.cutSpareLink()
				case choice == 1:
					receivers[1+tr.Rand.IntN(len(receivers)-1)].Close()
				case choice == 2 && tr.icm && idle == nil:
					idle = tr.Publish(tr.AnyNode(), stream, time.Hour)
				case choice == 2 && tr.icm:
					idle.Close()
				case sources[0].Latest() < stream.Objects/2:
					receivers = append(receivers, tr.Subscribe(tr.AnyNode(), int64(seed%2)))
				}
			}
			tr.finish(3*time.Minute, len(sources), receivers...)
			tr.requireFromTheFirst(receivers...)
			if !tr.RunUntil(90*time.Second, func() bool { return !slices.ContainsFunc(sources, (*grouptest.Source).Connected) }) {
				t.Error("a source stays though all have finished")
			}
		})
	})
}

func (tr *trial) dataCarried() (count uint64) {
	for _, link := range tr.Links {
		for _, port := range link.Ports {
			count += port.Sent().Data
		}
	}
	return count
}

func TestOnePercentOfLossCostsATenthMoreDataAtMost(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		var worst, clean, lossy float64
		routingtest.Seeds(t, 10, func(t *testing.T, seed uint64) {
			carried := func(loss float64) float64 {
				tr := newTrial(t, prefix, seed)
				tr.grow(3+tr.Rand.IntN(8), 0)
				var receivers []*grouptest.Receiver
				for range 4 {
					receivers = append(receivers, tr.Subscribe(tr.AnyNode(), 0))
				}
				stream := grouptest.Stream{Objects: 500, Size: 8 + tr.Rand.IntN(8185), Interval: 10 * time.Millisecond, Whole: seed%2 == 0}
				sources := tr.publish(stream, 2)
				tr.Run(1900 * time.Millisecond)
				before := tr.dataCarried()
				tr.Impair(loss, 0)
				tr.finish(time.Minute, len(sources), receivers...)
				return float64(tr.dataCarried() - before)
			}
			without, with := carried(0), carried(0.01)
			if with > 1.1*without {
				t.Errorf("links carried %v Data, and %v with no loss", with, without)
			}
			worst, clean, lossy = max(worst, with/max(without, 1)), clean+without, lossy+with
		})
		t.Logf("links carried %.3f times the Data, and %.3f at worst", lossy/clean, worst)
	})
}

func TestLateAndPausedReceiversGetAllOfAFile(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		tr := newTrial(t, prefix, 1)
		tr.Configure = func(_ string, cfg *config.Engine) {
			cfg.Strategies, cfg.Tables.CS.Packets = map[string]string{"/gram": "gram"}, 50
		}
		line := tr.Line("source", "middle", "far")
		tr.Run(3 * time.Second)
		early, paused := tr.Subscribe(line[1], 0), tr.Subscribe(line[2], 0)
		source := tr.Publish(line[0], grouptest.Stream{Objects: 7000, Size: 8, Whole: true}, time.Second)
		tr.RunUntil(time.Minute, func() bool { return source.Latest() > 1000 })
		paused.Paused = true
		tr.finish(5*time.Second, 1, early)
		tr.Run(10 * time.Second)
		late := tr.Subscribe(line[2], 0)
		paused.Paused = false
		tr.finish(10*time.Second, 1, late, paused)
		tr.requireFromTheFirst(late, paused)
		if !tr.RunUntil(5*time.Second, func() bool { return !source.Connected() }) {
			t.Error("the source stays though all have finished")
		}
	})
}

func TestAnOnlyReceiverResumesFarIntoAFile(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		tr := newTrial(t, prefix, 1)
		line := tr.Line("source", "middle", "far")
		tr.Run(3 * time.Second)
		resumed := tr.Subscribe(line[2], 5000)
		tr.Publish(line[0], grouptest.Stream{Objects: 7000, Size: 8, Whole: true}, time.Second)
		tr.finish(10*time.Second, 1, resumed)
		for _, progress := range resumed.Streams {
			if progress.First != 5000 {
				t.Errorf("it began at object %d", progress.First)
			}
		}
	})
}

func TestRepairsGoOnlyToThoseThatAsked(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		const objects = 1000
		tr := newTrial(t, prefix, 1)
		tr.Configure = func(_ string, cfg *config.Engine) {
			cfg.Strategies, cfg.Tables.CS.Packets = map[string]string{"/gram": "gram"}, 0
		}
		line := tr.Line("source", "hub", "weak")
		sound := tr.Link(line[1], tr.Add("sound"), 1, sim.LinkOptions{Delay: time.Millisecond})
		tr.Run(3 * time.Second)
		receivers := []*grouptest.Receiver{tr.Subscribe(line[2], 0), tr.Subscribe(tr.Nodes[3], 0)}
		tr.Publish(line[0], grouptest.Stream{Objects: objects, Size: 5000, Interval: 2 * time.Millisecond}, time.Second)
		tr.Run(time.Second)
		tr.Links[0].Loss, tr.Links[1].Loss = 0.03, 0.3
		carried := 0
		tr.Tap = func(from *sim.Port, frame []byte) {
			if from.Link == sound && len(frame) > 5000 {
				carried++
			}
		}
		tr.finish(time.Minute, 1, receivers...)
		if carried > objects*102/100 {
			t.Errorf("the sound link carried %d copies of %d objects", carried, objects)
		}
		metric := map[bool]string{false: "gram", true: "icm"}[tr.icm]
		if report := line[1].Report(); report.Value(metric+"_repairs_total", "outcome", "forwarded") < objects/5 || report.Value(metric+"_gaps_total") < 10 {
			t.Errorf("the hub counts too few repairs or gaps")
		}
	})
}

func TestRequestsForOneObjectAreJoinedOrAnsweredOnTheWay(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		const objects = 1000
		tr := newTrial(t, prefix, 1)
		line := tr.Line("source", "hub")
		tr.Links[0].Delay = 30 * time.Millisecond
		var receivers []*grouptest.Receiver
		for i := range 6 {
			leaf := tr.Add(fmt.Sprint("leaf", i))
			tr.Link(line[1], leaf, 1, sim.LinkOptions{Delay: time.Duration(1+10*i) * time.Millisecond})
			receivers = append(receivers, tr.Subscribe(leaf, 0))
		}
		tr.Run(5 * time.Second)
		tr.Publish(line[0], grouptest.Stream{Objects: objects, Size: 5000, Interval: 5 * time.Millisecond}, time.Second)
		tr.Run(time.Second)
		tr.Impair(0.05, 0)
		carried := 0
		tr.Tap = func(from *sim.Port, frame []byte) {
			if from.Node == line[0] && len(frame) > 5000 {
				carried++
			}
		}
		tr.finish(time.Minute, 1, receivers...)
		if carried > objects*110/100 {
			t.Errorf("the trunk, which loses 5%%, carried %d copies of %d objects", carried, objects)
		}
	})
}
