package selflearning_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
)

// asker is one application that asks for whatever it is told to.
type asker struct {
	*sim.App
	answered map[string]time.Duration // first
}

func (l *lan) asker(node string) *asker {
	a := &asker{l.node(node).OpenApp(), map[string]time.Duration{}}
	a.OnData = func(data *ndn.Data, _ *ndn.Headers) {
		for _, key := range []string{data.Name.String(), "any"} {
			if a.answered[key] == 0 {
				a.answered[key] = l.Now()
			}
		}
	}
	return a
}

func (l *lan) keepAsking(a *asker, lasting, lifetime time.Duration, name func(i int) string) {
	for i := range int(lasting / (100 * ms)) {
		l.must(a.Express(ndn.Interest{Name: ndn.MustName(name(i + l.asked)), Lifetime: lifetime}))
		l.Run(100 * ms)
	}
	l.asked += int(lasting / (100 * ms))
}

func TestFruitlessFloodsBackOffYetFindAProducer(t *testing.T) {
	for kind, name := range map[string]func(int) string{
		"one name":         func(int) string { return "/p/x" },
		"new names":        func(i int) string { return fmt.Sprint("/p/ping/", i) },
		"new objects":      func(i int) string { return fmt.Sprint("/p/", i, "/v=1/seg=0") },
		"asked four times": func(i int) string { return fmt.Sprint("/p/", i/4) },
		"ten in turn":      func(i int) string { return fmt.Sprint("/p/", i%10, "/status") },
	} {
		for _, lifetime := range []time.Duration{90 * ms, 4 * time.Second} {
			t.Run(fmt.Sprint(kind, lifetime), func(t *testing.T) {
				l := newLAN(t, 1, "c-s-p", withoutBFD)
				a := l.asker("c")
				l.keepAsking(a, time.Minute, lifetime, name)
				if floods := l.floods("s", "relayed"); floods > 150 {
					t.Errorf("%d floods for 600 Interests", floods)
				}
				l.produce("p", "/p")
				l.keepAsking(a, 10*time.Second, lifetime, name)
				want(t, "found", a.answered["any"] > 0, true)
			})
		}
	}
}

func TestABackOffSparesOtherNamesAndApplications(t *testing.T) {
	l := newLAN(t, 1, "c-s-p", withoutBFD)
	a := l.asker("c")
	for _, prefix := range []string{"/lan/here", "/lan/ping/served", "/lan/ping/persistent"} {
		l.produce("p", prefix)
	}
	l.keepAsking(a, 10*time.Second, 90*ms, func(int) string { return "/lan/absent" })
	l.keepAsking(a, 10*time.Second, 90*ms, func(i int) string { return fmt.Sprint("/lan/ping/", i) })
	want(t, "another application's delay", l.fetch("c", "/lan/ping/served", "p"), 4*ms)

	start := l.Now()
	l.keepAsking(a, 100*ms, 90*ms, func(int) string { return "/lan/here" })
	want(t, "another prefix's delay", a.answered["/lan/here"]-start, 4*ms)

	l.keepAsking(a, 3*time.Second, 90*ms, func(int) string { return "/lan/ping/persistent" })
	want(t, "a name that is asked again is found", a.answered["/lan/ping/persistent"] > 0, true)
}

func TestANewLinkEndsTheBackOff(t *testing.T) {
	l := newLAN(t, 1, "c-s", withoutBFD)
	a := l.asker("c")
	l.produce("p", "/p")
	name := func(int) string { return "/p/x" }
	l.keepAsking(a, 16*time.Second, 90*ms, name)
	l.Connect(l.node("c"), l.node("p"), sim.LinkOptions{Delay: ms})
	l.keepAsking(a, 100*ms, 90*ms, name)
	want(t, "found", a.answered["any"] > 0, true)
}
