package probe_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/trace"
)

func TestEveryStrategyIsTraced(t *testing.T) {
	for _, name := range []string{"best-route", "multicast", "random", "access", "asf", "self-learning", "diversion", "gram"} {
		t.Run(name, func(t *testing.T) {
			b := newTestbed(t, "abc", withStrategy(name))
			links := b.route("abc")
			producer := b.produce('c', "/p")
			result := b.expect("/p/x", "abc", trace.Producer, "/p on c")
			for i, face := range []uint32{links[0].Ports[0].Face.ID, links[1].Ports[0].Face.ID, producer.Face.ID} {
				if hop := result.Hops[i]; hop.Face != face || hop.Strategy != name || hop.RTT != 2*linkDelay*time.Duration(i) {
					t.Errorf("hop %d is %+v; want face %d", i+1, hop, face)
				}
			}
			producer.Close()
			b.expect("/p/x", "abc", trace.NoRoute)
		})
	}
}

func TestAGroupIsTracedToItsAnchor(t *testing.T) {
	for modality, role := range map[string]uint64{"sim": control.GroupSource, "rim": control.GroupReceiver} {
		b := newTestbed(t, "abc", func(letter rune, cfg *config.Engine) { cfg.Routing.Router = ndn.MustName("/" + string(letter)) })
		b.link("abc")
		group := "/icm/" + modality + "/chat"
		b.Run(5 * time.Second)
		b.expect(group, "a", trace.NoRoute, "group")
		b.must(b.nodes['c'].OpenApp().Command("mgmp/join", control.Parameters{Name: ndn.MustName(group), Flags: &role}))
		b.Run(5 * time.Second)
		b.expect(group, "abc", trace.Producer)
	}
}

func TestHowAPathEnds(t *testing.T) {
	t.Run("missing route", func(t *testing.T) {
		b := newTestbed(t, "abc", nil)
		b.route("ab")
		b.link("bc")
		b.produce('c', "/p")
		b.expect("/p/x", "ab", trace.NoRoute, "no route")
	})
	t.Run("route back", func(t *testing.T) {
		b := newTestbed(t, "ab", nil)
		b.addRoute(b.route("ab")[0].Ports[1], "/")
		b.expect("/p/x", "ab", trace.NoRoute, "the way back")
	})
	t.Run("face down", func(t *testing.T) {
		b := newTestbed(t, "abc", nil)
		b.route("abc")[1].SetCarrier(false)
		b.expect("/p/x", "ab", trace.NoRoute, "down", "sim://c")
	})
	t.Run("silent link", func(t *testing.T) {
		b := newTestbed(t, "abc", nil)
		link := b.route("abc")[1]
		b.produce('c', "/p")
		link.SetMute(true)
		b.expect("/p/x", "ab", trace.Silence, "sim://c", "nothing has ever come")
		link.SetMute(false)
		b.must(b.fetch("/p/x/fresh")) // which the stores must not pass off as a way through
		link.SetMute(true)
		b.Run(10 * time.Second)
		b.expect("/p/x", "ab", trace.Silence, "last heard 10s ago")
	})
	t.Run("loop", func(t *testing.T) {
		b := newTestbed(t, "abcd", nil)
		b.route("abcdb")
		b.expect("/p/x", "abcdb", trace.Loop)
	})
	t.Run("too long", func(t *testing.T) {
		b := newTestbed(t, "abc", nil)
		b.route("abc")
		b.produce('c', "/p")
		b.expectWith(trace.Options{Name: ndn.MustName("/p/x"), MaxHops: 2}, "ab", trace.TooLong)
		b.expectWith(trace.Options{Name: ndn.MustName("/p/x"), MaxHops: 3}, "abc", trace.Producer)
	})
	t.Run("cache", func(t *testing.T) {
		b := newTestbed(t, "abc", func(letter rune, cfg *config.Engine) {
			if letter == 'a' {
				cfg.Tables.CS.Packets = 0
			}
		})
		b.route("abc")
		b.produce('c', "/p")
		b.must(b.fetch("/p/x"))
		b.expect("/p/x", "ab", trace.Cache)
		b.expect("/p", "abc", trace.Producer)
		b.expectWith(trace.Options{Name: ndn.MustName("/p"), MaxHops: 9, CanBePrefix: true}, "ab", trace.Cache)
		b.expectWith(trace.Options{Name: ndn.MustName("/p/x"), MaxHops: 9, PassCaches: true}, "abc", trace.Producer)
		b.Run(2 * time.Minute)
		b.expectWith(trace.Options{Name: ndn.MustName("/p/x"), MaxHops: 9, MustBeFresh: true}, "abc", trace.Producer)
	})
	t.Run("full PIT", func(t *testing.T) {
		b := newTestbed(t, "abc", func(letter rune, cfg *config.Engine) {
			if letter == 'b' {
				cfg.Tables.PIT.Entries = 40
			}
		})
		b.route("abc")
		b.produce('c', "/p").OnInterest = nil
		for greedy, i := b.nodes['a'].OpenApp(), 0; i < 100; i++ {
			b.must(greedy.Express(ndn.Interest{Name: ndn.MustName(fmt.Sprint("/p/", i)), Lifetime: time.Minute}))
		}
		b.Run(time.Second)
		b.expect("/p/x", "ab", trace.PITFull, "of 40 entries")
		b.Run(time.Minute)
		b.expect("/p/x", "abc", trace.Producer)
	})
}

func TestAProducerOnTheWrongPrefixIsNamed(t *testing.T) {
	b := newTestbed(t, "ab", nil)
	b.addRoute(b.link("ab")[0].Ports[0], "/")
	b.produce('b', "/secret")
	mistaken := b.produce('b', "/exomple")
	if notes := fmt.Sprint(b.expect("/example/file", "ab", trace.NoRoute, "/exomple").Notes); strings.Contains(notes, "secret") {
		t.Errorf("another host was told of an unrelated prefix: %s", notes)
	}
	mistaken.Close()
	b.Run(time.Second)
	if notes := fmt.Sprint(b.expect("/example/file", "ab", trace.NoRoute, "fwd route list").Notes); strings.Contains(notes, "exomple") {
		t.Errorf("a producer that has gone is still named: %s", notes)
	}
}

func TestAPingServerIsFoundByItsPrefix(t *testing.T) {
	for _, name := range []string{"best-route", "self-learning"} {
		b := newTestbed(t, "ab", withStrategy(name))
		b.route("ab")
		b.produce('b', "/p/ping")
		if result := b.expect("/p", "ab", trace.Producer); result.Name.String() != "/p/ping" {
			t.Errorf("%v was traced", result.Name)
		}
	}
}

func TestBranchesAreSearchedOnlyIfTheStrategyUsesThem(t *testing.T) {
	build := func(name string) *testbed {
		b := newTestbed(t, "abcd", withStrategy(name))
		b.route("ab")
		b.route("acd")
		b.produce('d', "/p")
		return b
	}
	build("best-route").expect("/p/x", "ab", trace.NoRoute)
	for _, name := range []string{"multicast", "random", "access"} {
		if result := build(name).expect("/p/x", "acd", trace.Producer); len(result.DeadEnds) != 1 {
			t.Errorf("%s: the dead ends are %v", name, result.DeadEnds)
		}
	}
}

func TestASFIsTracedAlongItsFastestPath(t *testing.T) {
	b := newTestbed(t, "abc", withStrategy("asf/probing-interval~1000"))
	b.route("ab")[0].Delay = 50 * time.Millisecond
	b.route("ac")
	b.produce('b', "/p")
	b.produce('c', "/p")
	b.expect("/p/x", "ab", trace.Producer)
	for i := range 30 {
		b.must(b.fetch(fmt.Sprint("/p/", i)))
		b.Run(time.Second)
	}
	b.expect("/p/x", "ac", trace.Producer)
}

func TestAFloodIsTracedAcrossRingsAndSharedLinks(t *testing.T) {
	b := newTestbed(t, "abcdefg", withStrategy("self-learning"))
	b.link("abca")
	b.Share(sim.LinkOptions{Delay: linkDelay}, b.nodes['c'], b.nodes['d'], b.nodes['e'], b.nodes['f'])
	b.link("fg")
	b.expect("/p/x", "abcfg", trace.NoRoute)
	b.produce('g', "/p")
	if result := b.expect("/p/x", "abcfg", trace.Producer); result.Hops[0].Manner != trace.Flood {
		t.Errorf("the first hop is %+v", result.Hops[0])
	}
	b.must(b.fetch("/p/first"))
	b.Run(time.Second)
	if result := b.expect("/p/x", "acfg", trace.Producer); result.Hops[0].Manner != trace.First {
		t.Errorf("after learning, the first hop is %+v", result.Hops[0])
	}
}

func TestATraceGoesOnPastForwardersThatDoNotAnswer(t *testing.T) {
	build := func(answer, silent string) *testbed {
		b := newTestbed(t, "abcd", func(letter rune, cfg *config.Engine) {
			if strings.ContainsRune(silent, letter) {
				cfg.Trace.Answer = answer
			}
		})
		b.route("abcd")
		return b
	}
	for _, test := range []struct {
		answer, silent, path string
		end                  trace.End
	}{{"none", "bc", "a**d", trace.Producer}, {"none", "a", "*bcd", trace.Producer}, {"local", "ab", "a*cd", trace.Producer}, {"none", "d", "abc", trace.Data}} {
		b := build(test.answer, test.silent)
		b.produce('d', "/p")
		b.expect("/p/x", test.path, test.end)
	}
	build("none", "d").expect("/p/x", "abc", trace.Refused, "NoRoute")
}

func TestASlowLossyPathIsTraced(t *testing.T) {
	b := newTestbed(t, "abcd", nil)
	links := b.route("abcd")
	for _, link := range links {
		link.Delay, link.Bandwidth = 600*time.Millisecond, 96_000
	}
	b.produce('d', "/p")
	links[0].SetMute(true)
	b.After(100*time.Millisecond, func() { links[0].SetMute(false) })
	b.expect("/p/x", "abcd", trace.Producer)
}

func TestATraceDisturbsNoInterestAndLeavesNothing(t *testing.T) {
	b := newTestbed(t, "abc", func(letter rune, cfg *config.Engine) {
		if letter == 'b' {
			cfg.Trace.Answer = "none"
		}
	})
	b.route("abc")
	b.produce('c', "/p").OnInterest = nil
	waiting := b.nodes['b'].OpenApp()
	waiting.OnData = func(data *ndn.Data, _ *ndn.Headers) { t.Errorf("an Interest for /p was answered with %v", data.Name) }
	b.must(waiting.Express(ndn.Interest{Name: ndn.MustName("/p"), CanBePrefix: true}))
	b.expect("/p", "a*c", trace.Producer)
	b.Run(trace.MaxLifetime)
	for _, table := range []string{"pit", "cs", "trace_probes"} {
		if entries := b.nodes['a'].Report().Usage(table).Entries; entries != 0 {
			t.Errorf("%s has %d entries", table, entries)
		}
	}
}

func TestAProbeCannotChooseAFaceThatTheStrategyWouldNot(t *testing.T) {
	b := newTestbed(t, "abc", nil)
	b.route("ab")
	unrouted := b.link("ac")[0].Ports[0].Face
	ask := func(steps ...trace.Step) *trace.Answer {
		probe := trace.Probe{ID: b.Rand.Uint64(), Name: ndn.MustName("/p"), HopLimit: 9, Steps: steps}
		data, _, err := b.consumer('a').Express(probe.Interest(time.Second))
		b.must(err)
		answer, err := trace.ParseAnswer(data.Content)
		b.must(err)
		return answer
	}
	if answer := ask(trace.Step{Distance: 1, Forwarder: ask().Forwarder, Face: unrouted.ID}); answer.Name != "a" {
		t.Errorf("%s answered", answer.Name)
	}
}

func TestProbesAreLimitedByOwner(t *testing.T) {
	b := newTestbed(t, "a", func(_ rune, cfg *config.Engine) { cfg.Trace.Rate = 10 })
	answered := func(user uint32, probes int) (count int) {
		for range probes {
			c := b.consumer('a')
			c.Face.Owner = quota.User(user)
			probe := trace.Probe{ID: b.Rand.Uint64(), Name: ndn.MustName("/p"), HopLimit: 1}
			if _, _, err := c.Express(probe.Interest(time.Second)); err == nil {
				count++
			} else if !errors.Is(err, trace.Nack(ndn.NackCongestion)) {
				t.Fatal(err)
			}
		}
		return count
	}
	greedy, modest := answered(1, 50), answered(2, 5)
	b.Run(time.Second)
	if got := []int{greedy, modest, answered(1, 50)}; !slices.Equal(got, []int{20, 5, 10}) {
		t.Errorf("%v probes were answered; want a burst of 20, all 5 of another user, and 10 a second later", got)
	}
	if drops := b.nodes['a'].Report().Value("drops_total", "reason", "trace_limit"); drops != 70 {
		t.Errorf("%v drops were counted", drops)
	}
}

func FuzzProbe(f *testing.F) {
	for _, probe := range []trace.Probe{{Name: ndn.MustName("/p/x"), HopLimit: 9}, {Name: ndn.MustName("/localhost/nfd"), HopLimit: 1,
		Steps: []trace.Step{{Distance: 1, Forwarder: 2, Face: 256}}, Heard: []uint32{7}}} {
		interest := probe.Interest(time.Second)
		wire, _ := interest.Encode(nil)
		f.Add(wire)
	}
	f.Add((&trace.Answer{Distance: 1, Next: []trace.Link{{Prefix: new(7)}}}).Encode())
	f.Fuzz(func(t *testing.T, wire []byte) {
		if answer, err := trace.ParseAnswer(wire); err == nil {
			for _, link := range answer.Next {
				link.RoutePrefix(ndn.MustName("/p"))
			}
		}
		b := newTestbed(t, "ab", nil)
		b.route("ab")
		b.produce('a', "/q")
		b.nodes['a'].OpenApp().Send(wire, ndn.Headers{})
		b.Run(trace.MaxLifetime + time.Second)
		if left := b.nodes['a'].Report().Usage("trace_probes").Entries; left != 0 {
			t.Errorf("%d probes are left", left)
		}
	})
}
