package strategy_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

func TestRandomSpreadsEvenly(t *testing.T) {
	asked := newStar(t, "random", ms, ms, ms).fetch("/p", 900, ms)
	if slices.Min(asked) < 250 || asked[0]+asked[1]+asked[2] != 900 {
		t.Errorf("900 Interests were spread as %v", asked)
	}
}

func TestAccessFollowsTheProducer(t *testing.T) {
	s := newStar(t, "access", ms, ms, ms)
	s.upstreams[0].silent, s.upstreams[2].silent = true, true
	s.want("all are asked once", s.fetch("/p/file", 10, 50*ms), "[1 10 1]")
	s.want("another prefix starts afresh", s.fetch("/p/other", 1, 50*ms), "[1 1 1]")

	s.upstreams[1].silent, s.upstreams[2].silent = true, false
	s.want("the producer moves", s.fetch("/p/file", 10, 300*ms), "[1 1 10]")
	s.upstreams[2].producer.Close()
	s.upstreams[0].silent = false
	s.want("the producer refuses", s.fetch("/p/file", 1, 20*ms), "[1 1 1]")
	s.want("Data", s.data, 22)

	s.Run(9 * time.Second)
	s.want("it forgets", s.fetch("/p/file", 1, 50*ms), "[1 1 1]")
}

const quickASF = "asf/probing-interval~1000"

// mostly requires that one upstream got all of 50 Interests, and the others only probes.
func (s *star) mostly(what string, best int) {
	s.t.Helper()
	asked := s.fetch("/p", 50, 100*ms)
	if probes := asked[0] + asked[1] + asked[2] - 50; asked[best] != 50 || probes < 4 || probes > 6 {
		s.t.Errorf("%s: 50 Interests in 5 s went to %v; want them at %d, and a probe a second", what, asked, best)
	}
}

func TestASFFindsTheFastestPath(t *testing.T) {
	s := newStar(t, quickASF, 40*ms, 25*ms, 5*ms)
	s.want("cost decides at first", s.fetch("/p", 1, 100*ms), "[1 0 0]")
	s.fetch("/p", 100, 100*ms)
	s.mostly("after probing", 2)

	// The second best has only ever lost the race, so it is known by its late answers alone.
	s.upstreams[2].link.Delay = 45 * ms
	s.fetch("/p", 30, 100*ms)
	s.mostly("after a slowdown", 1)
	s.want("Data", s.data, s.serial)
}

func TestASFLeavesABrokenPathAndReturns(t *testing.T) {
	s := newStar(t, quickASF, 5*ms, 10*ms, 20*ms)
	s.fetch("/p", 100, 100*ms)
	s.upstreams[0].silent = true
	before := s.data
	s.fetch("/p", 30, 100*ms)
	if s.data-before < 22 {
		t.Errorf("only %d of 30 were answered; three timeouts should end a path's use", s.data-before)
	}
	s.mostly("while it is silent", 1)
	s.upstreams[0].silent = false
	s.fetch("/p", 200, 100*ms)
	s.mostly("after its repair", 0)

	s.upstreams[0].producer.Close()
	s.fetch("/p", 1, 100*ms)
	s.mostly("after one Nack", 1)
}

func TestASFMeasuresEachRouteOnItsOwn(t *testing.T) {
	s := newStar(t, quickASF, 40*ms, 5*ms)
	s.route(s.router, "/p/other", s.upstreams[0].link, 1)
	s.fetch("/p", 100, 100*ms)
	s.want("the other route starts by cost", s.fetch("/p/other", 1, 100*ms), "[1 0]")
}

func TestBadParametersAreExplained(t *testing.T) {
	s := newStar(t, "best-route")
	for name, want := range map[string]string{
		"asf/probing-interval~999":       "at least 1000",
		"asf/measurements-lifetime~6000": "must exceed probing-interval",
		"asf/max-timeouts~x":             "must be a number",
		"access/a~1":                     "unknown strategy parameter",
		"random/v=2":                     "the latest version is 1",
	} {
		s.router.Control(func(c plane.Exclusive) {
			if err := s.router.Forwarder.ChooseStrategy(c, "/p", name); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", name, err, want)
			}
		})
	}
}

func TestMeasurementsAreBoundedAndKeepWhatIsInUse(t *testing.T) {
	var store strategy.MeasurementStore[uint64]
	var m, other strategy.Measurements[uint64]
	router := newStar(t, "best-route").router
	router.Control(func(c plane.Exclusive) { m, other = store.Open(c, time.Minute), store.Open(c, time.Minute) })
	for key := range uint64(300_000) {
		m.Put(key+1, 0, key)
		other.Put(key, 0, 1)
		if key%1000 == 0 {
			m.Put(0, 0, key)
		}
	}
	value, _ := m.Get(0, time.Second)
	if usage := router.Report().Usage("measurements"); usage.Entries == 0 || usage.Entries > 65536 || value != 299_000 {
		t.Errorf("%+v, and the value in use is %d", usage, value)
	}
	if _, kept := m.Get(0, time.Minute); kept {
		t.Error("a value outlived its lifetime")
	}
}

// The simulated applications allocate, so each strategy is held to what best-route's run takes.
func TestNoStrategyAllocatesPerPacket(t *testing.T) {
	allocations := func(strategy string) float64 {
		s := newStar(t, strategy, ms)
		s.fetch("/p", 500, 5*ms)
		return testing.AllocsPerRun(500, func() { s.fetch("/p", 1, 5*ms) })
	}
	base := allocations("best-route")
	for _, strategy := range []string{"random", "access", "asf"} {
		if got := allocations(strategy); got > base {
			t.Errorf("%s: %v allocations for each Interest, and %v with best-route", strategy, got, base)
		}
	}
}
