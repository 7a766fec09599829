package selflearning_test

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
)

func withoutBFD(_ string, cfg *config.Engine) { cfg.BFD.Mode = "off" }

// This is the paper's figure 2.
func TestOnlyTheConsumerFloodsAfterAFailure(t *testing.T) {
	l := newLAN(t, 1, "c-d-p c-a-b-p d-a", nil)
	l.produce("p", "/p")
	l.fetch("c", "/p", "p")
	l.links["d-p"].SetCarrier(false)
	packets := l.record()
	want(t, "delay", l.fetch("c", "/p", "p"), 8*ms)
	if nack := (*packets)[1]; nack.from != "d" || nack.NackReason != ndn.NackNoRoute || string(nack.Extension(ndn.TypeNackCause)) != "\x01" {
		t.Errorf("d answered with %+v, want a Nack", nack)
	}
	want(t, "the first to flood", (*packets)[2].from, "c")
	l.wantRoutes("c", "/p", "a d")
	want(t, "delay on the new path", l.fetch("c", "/p", "p"), 6*ms)
}

func TestAProducerThatMovesBackAndForthIsFoundWithoutFloods(t *testing.T) {
	l := newLAN(t, 1, "c-s-x s-y", nil)
	for i, place := range []string{"x", "y", "x", "y", "x"} {
		producer, packets := l.produce(place, "/p"), l.record()
		l.fetch("c", "/p", place)
		if i >= 2 {
			want(t, "floods", count(packets, isDiscovery), 0)
			want(t, "Nacks past the branch", count(packets, func(s sent) bool { return s.Nack && s.from == "s" }), 0)
		}
		want(t, "delay once found", l.fetch("c", "/p", place), 4*ms)
		producer.Close()
	}
	l.wantRoutes("s", "/p", "x y")
}

func TestAStreamLosesNothing(t *testing.T) {
	faults := map[string]struct {
		happen  func(l *lan, link string, p *producer)
		slowest time.Duration
	}{
		"cut":     {func(l *lan, link string, _ *producer) { l.links[link].SetCarrier(false) }, 20 * ms},
		"silence": {func(l *lan, link string, _ *producer) { l.links[link].SetMute(true) }, 100 * ms},
		"one way": {func(l *lan, link string, _ *producer) { l.links[link].Ports[0].Mute = true }, 150 * ms},
		"crash":   {func(l *lan, _ string, _ *producer) { l.nodes["a"].Stop() }, 100 * ms},
		"move": {func(l *lan, _ string, p *producer) {
			p.Close()
			l.After(300*ms, func() { l.produce("e", "/p") })
		}, 400 * ms},
	}
	for name, fault := range faults {
		for joint, layout := range map[string]string{"-": "c-a-p-b-d-e-c", "+": "c+a a+p p+b b+d d+e e+c"} {
			t.Run(name+joint, func(t *testing.T) {
				l := newLAN(t, 1, layout, nil)
				producer := l.produce("p", "/p")
				outcome := l.stream("c", "/p", 5*ms, 300)
				l.After(500*ms+ms/2, func() { fault.happen(l, "a"+joint+"p", producer) })
				l.Run(2 * time.Second)
				if lost, slowest := outcome(); lost > 0 || slowest > fault.slowest {
					t.Errorf("%d lost, and the slowest took %v; want none, and at most %v", lost, slowest, fault.slowest)
				}
			})
		}
	}
}

func TestWithoutBFDTheRTOFindsAnotherPath(t *testing.T) {
	l := newLAN(t, 1, "c-s-a-p s-b-d-p", withoutBFD)
	l.produce("p", "/p")
	l.fetch("c", "/p", "p")
	l.fetch("c", "/p", "p")
	l.links["a-p"].SetMute(true)
	// One retransmission after the least RTO, and a flood after twice that.
	want(t, "delay", l.fetch("c", "/p", "p").Truncate(10*ms), 600*ms)
	want(t, "retransmissions", l.metric("c", "self_learning_retransmissions_total"), 1)
	l.wantRoutes("s", "/p", "b a")
	want(t, "delay on the new path", l.fetch("c", "/p", "p"), 8*ms)
}

func TestTheRTOFollowsAPathThatGrowsSlow(t *testing.T) {
	l := newLAN(t, 1, "c-p", withoutBFD)
	l.produce("p", "/p")
	l.fetch("c", "/p", "p")
	l.fetch("c", "/p", "p")
	l.links["c-p"].Delay = 150 * ms
	for range 20 {
		l.fetch("c", "/p", "p")
	}
	want(t, "retransmissions", l.metric("c", "self_learning_retransmissions_total") <= 2, true)
}

func TestAWindowOfNackedInterestsCausesFewFloods(t *testing.T) {
	l := newLAN(t, 1, "c-a-p c-b-d-p", nil)
	l.produce("p", "/p")
	l.fetch("c", "/p", "p")
	l.links["a-p"].SetCarrier(false)
	outcome := l.stream("c", "/p", 0, 500)
	l.Run(time.Second)
	if lost, slowest := outcome(); lost > 0 || slowest > 30*ms {
		t.Errorf("%d lost, and the slowest took %v", lost, slowest)
	}
	want(t, "repeated floods", l.floods("c", "repeated"), 20)
}

func TestCongestionIsPassedOnAndCondemnsNoPath(t *testing.T) {
	l := newLAN(t, 1, "c-s-p", nil)
	producer := l.produce("p", "/p")
	l.fetch("c", "/p", "p")
	producer.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) {
		producer.Send(interest.Wire, ndn.Headers{Nack: true, NackReason: ndn.NackCongestion})
	}
	want(t, "Nack", l.get("c", "/p/busy").nack, ndn.NackCongestion)
	want(t, "failed paths", l.metric("", "self_learning_route_events_total", "event", "failed"), 0)
}

// seeds is how many random networks to try. FWD_SEEDS asks for more.
func seeds(usual uint64) uint64 {
	if n, err := strconv.ParseUint(os.Getenv("FWD_SEEDS"), 10, 32); err == nil {
		return n
	}
	return usual
}

// A ring with chords stays connected while one link at a time is out, so no request may be lost.
func TestRandomNetworksLoseNothingThroughFailuresAndMoves(t *testing.T) {
	for seed := range seeds(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			l, links := randomLAN(t, seed)
			anyNode := func() string { return l.Nodes[l.Rand.IntN(len(l.Nodes))].Name }
			producer := l.produce(anyNode(), "/p")
			var outcomes []func() (int, time.Duration)
			for range 3 {
				outcomes = append(outcomes, l.stream(anyNode(), "/p", time.Duration(15+l.Rand.IntN(10))*ms, 150))
			}
			for range 6 {
				link := l.links[links[l.Rand.IntN(len(links))]]
				switch l.Rand.IntN(3) {
				case 0:
					link.SetCarrier(false)
				case 1:
					link.SetMute(true)
				default:
					producer.Close()
					l.Run(time.Duration(l.Rand.IntN(100)) * ms)
					producer = l.produce(anyNode(), "/p")
				}
				l.Run(400 * ms)
				link.SetCarrier(true)
				link.SetMute(false)
				l.Run(100 * ms)
			}
			l.Run(5 * time.Second)
			for _, outcome := range outcomes {
				lost, _ := outcome()
				want(t, "lost", lost, 0)
			}
			for _, node := range l.Nodes {
				want(t, "PIT entries left", node.Report().Usage("pit").Entries, 0)
			}
		})
	}
}

func randomLAN(t *testing.T, seed uint64) (l *lan, links []string) {
	size, joint := 4+int(seed%7), string("-+"[seed/7%2])
	for i := range size {
		links = append(links, fmt.Sprint("n", i, joint, "n", (i+1)%size))
		if i+2+int(seed%3) < size-1 && (seed>>i)&1 == 1 {
			links = append(links, fmt.Sprint("n", i, joint, "n", i+2+int(seed%3)))
		}
	}
	l = newLAN(t, seed, strings.Join(links, " "), nil)
	for _, link := range l.Links {
		link.Delay, link.Jitter = time.Duration(l.Rand.IntN(2000))*time.Microsecond, ms/10
	}
	return l, links
}
