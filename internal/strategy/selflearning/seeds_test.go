package selflearning_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
)

// calmBFD leaves fewer idle frames to simulate.
func calmBFD(_ string, cfg *config.Engine) { cfg.BFD.Interval, cfg.BFD.Timeout = 250*ms, time.Second }

// flow asks for a new name at a steady rate until the simulation ends.
type flow struct {
	at             *sim.Node
	sent, answered int
	delays         time.Duration // of those answered
}

func (l *lan) flow(node, prefix string, period, lifetime time.Duration) *flow {
	f, app, waiting := &flow{at: l.node(node)}, l.node(node).OpenApp(), map[string]time.Duration{}
	app.OnData = func(data *ndn.Data, _ *ndn.Headers) {
		f.answered++
		f.delays += l.Now() - waiting[string(data.Name)]
		delete(waiting, string(data.Name))
	}
	base := ndn.MustName(prefix)
	var ask func()
	ask = func() {
		l.asked++
		name := base.Append(ndn.Number(ndn.TypeGeneric, uint64(l.asked)))
		waiting[string(name)] = l.Now()
		f.sent++
		l.must(app.Express(ndn.Interest{Name: name, Lifetime: lifetime}))
		l.After(period, ask)
	}
	ask()
	return f
}

// delayOver runs for a time, and returns the mean delay of the answers that come meanwhile.
func (l *lan) delayOver(period time.Duration, flows ...*flow) (delays []time.Duration) {
	l.t.Helper()
	for _, f := range flows {
		*f = flow{at: f.at}
	}
	l.Run(period)
	for _, f := range flows {
		if f.answered == 0 {
			l.t.Fatalf("no answer in the %v until %v", period, l.Now())
		}
		delays = append(delays, f.delays/time.Duration(f.answered))
	}
	return delays
}

// mesh is a random network of point-to-point links and switches.
type mesh struct {
	*lan
	oneWay [][]time.Duration // the least delay between two nodes
	flaps  []func(cut, silently bool)
}

func randomMesh(t *testing.T, seed uint64) *mesh {
	m := &mesh{lan: newLAN(t, seed, "", calmBFD)}
	size := 5 + m.Rand.IntN(16)
	for i := range size {
		m.node(fmt.Sprint("n", i))
		m.oneWay = append(m.oneWay, slices.Repeat([]time.Duration{time.Hour}, size))
		m.oneWay[i][i] = 0
	}
	for i := 1; i < size; i++ {
		m.addLink(i, m.Rand.IntN(i))
	}
	for range 1 + m.Rand.IntN(size/2) {
		pair := m.Rand.Perm(size)
		m.addLink(pair[0], pair[1])
	}
	for range 1 + m.Rand.IntN(3) {
		m.addSwitch(m.Rand.Perm(size)[:3+m.Rand.IntN(3)])
	}
	for via := range size {
		for from := range size {
			for to := range size {
				m.note(from, to, m.oneWay[from][via]+m.oneWay[via][to])
			}
		}
	}
	return m
}

func (m *mesh) note(from, to int, delay time.Duration) {
	least := min(m.oneWay[from][to], delay)
	m.oneWay[from][to], m.oneWay[to][from] = least, least
}

// randomDelay is a whole number of milliseconds half of the time, so that many paths are equal.
func (m *mesh) randomDelay() time.Duration {
	if m.Rand.IntN(2) == 0 {
		return time.Duration(1+m.Rand.IntN(3)) * ms
	}
	return time.Duration(100+m.Rand.IntN(20_000)) * time.Microsecond
}

func (m *mesh) addLink(a, b int) {
	link := m.Connect(m.Nodes[a], m.Nodes[b], sim.LinkOptions{Delay: m.randomDelay()})
	m.note(a, b, link.Delay)
	m.flaps = append(m.flaps, func(cut, silently bool) {
		if silently {
			link.SetMute(cut)
		} else {
			link.SetCarrier(!cut)
		}
	})
}

func (m *mesh) addSwitch(members []int) {
	var nodes []*sim.Node
	for _, i := range members {
		nodes = append(nodes, m.Nodes[i])
	}
	bridge, cables := new(sim.Bridge), []*sim.Cable{}
	for i, port := range m.Share(sim.LinkOptions{}, nodes...).Ports {
		cable := bridge.Plug(port, sim.LinkOptions{Delay: m.randomDelay()})
		for j, other := range cables {
			m.note(members[i], members[j], cable.Delay+other.Delay)
		}
		cables = append(cables, cable)
		m.flaps = append(m.flaps, func(cut, silently bool) {
			if in, out := cable.Senders(); silently {
				in.Mute, out.Mute = cut, cut
			} else {
				cable.SetCarrier(!cut)
			}
		})
	}
}

// flap takes random links out for a while, several at a time, and returns when the last is back.
func (m *mesh) flap() {
	var last time.Duration
	for _, i := range m.Rand.Perm(len(m.flaps))[:1+len(m.flaps)/3] {
		start, silently := time.Duration(m.Rand.Int64N(int64(8*time.Second))), m.Rand.IntN(2) == 0
		end := start + time.Duration(m.Rand.Int64N(int64(5*time.Second)))
		m.After(start, func() { m.flaps[i](true, silently) })
		m.After(end, func() { m.flaps[i](false, silently) })
		last = max(last, end)
	}
	m.Run(last)
}

// packets counts the Interests, Data and Nacks that have been put on links.
func (l *lan) packets() (sum int) {
	for _, link := range l.Links {
		for _, port := range link.Ports {
			sent := port.Sent()
			sum += int(sent.Interests + sent.Data + sent.Nacks)
		}
	}
	return sum
}

// Up to three consumers, of 20 requests a second each, share a producer.
func TestRandomNetworksSettleOnTheFastestPaths(t *testing.T) {
	var ratios, overheads []float64
	for seed := range seeds(15) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := randomMesh(t, seed)
			places := m.Rand.Perm(len(m.Nodes))[:2+m.Rand.IntN(3)]
			m.produce(m.Nodes[places[0]].Name, "/p")
			var flows []*flow
			for _, i := range places[1:] {
				m.After(time.Duration(m.Rand.Int64N(int64(4*time.Second))), func() { flows = append(flows, m.flow(m.Nodes[i].Name, "/p", 50*ms, 0)) })
			}
			m.flap()
			m.Run(time.Minute)
			for i, delay := range m.delayOver(time.Second, flows...) {
				ratio := float64(delay) / float64(2*m.oneWay[flows[i].at.Index][places[0]])
				ratios = append(ratios, ratio)
				if ratio > 1.15 {
					t.Errorf("%s has a delay of %v, %.2f times the best", flows[i].at.Name, delay, ratio)
				}
			}
			overhead := m.overhead(90)
			overheads = append(overheads, overhead)
			if overhead > 0.02 {
				t.Errorf("probes add %.1f%% to the packets", 100*overhead)
			}
		})
	}
	t.Logf("%d flows: delay over the best, mean %.4f and worst %.3f; probes add %.2f%% on average and %.2f%% at worst",
		len(ratios), mean(ratios), slices.Max(ratios), 100*mean(overheads), 100*slices.Max(overheads))
	if mean(ratios) > 1.05 {
		t.Errorf("the mean delay is %.3f times the best", mean(ratios))
	}
}

// overhead runs for some seconds, and returns the packets beyond the flows' own, as a part of those. The
// flows' own in a second are the median of the seconds around it, since a faster path may have more hops.
func (l *lan) overhead(seconds int) float64 {
	var counts []int
	for range seconds {
		before := l.packets()
		l.Run(time.Second)
		counts = append(counts, l.packets()-before)
	}
	own, extra := 0, 0
	for i, count := range counts {
		around := slices.Sorted(slices.Values(counts[max(i-4, 0):min(i+5, seconds)]))
		usual := around[len(around)/2]
		own += usual
		extra += max(count-usual, 0)
	}
	return float64(extra) / float64(own)
}

func mean(values []float64) (sum float64) {
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}
