package asf

import (
	"slices"
	"time"

	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

const firstProbeWithin = 5 * time.Second

// probeIsDue reports whether to probe now, and if so schedules the next probe.
func (s *asf) probeIsDue(a strategy.Actions, space namespace) bool {
	now := a.Now()
	at, scheduled := s.nextProbes.Get(uint64(space), now)
	switch {
	case !scheduled:
		s.nextProbes.Put(uint64(space), now, now+time.Duration(a.Rand().Int64N(int64(firstProbeWithin))))
	case at <= now:
		s.nextProbes.Put(uint64(space), now, now+s.probingInterval)
		return true
	}
	return false
}

// probe sends a copy with a new nonce to an unmeasured path or, if there is
// none, to the jth best of n with a chance in proportion to n+1-j.
func (s *asf) probe(a strategy.Actions, p *plane.Packet, entry table.Pending, space namespace, others []candidate) {
	slices.SortFunc(others, compareRank)
	chosen := slices.IndexFunc(others, func(c candidate) bool { return c.state == unmeasured && c.timeouts == 0 })
	if n := len(others); chosen < 0 {
		for lot := a.Rand().IntN(n * (n + 1) / 2); lot >= 0; lot -= n - chosen {
			chosen++
		}
	}
	p.Interest.SetNonce(a.Rand().Uint32())
	s.forward(a, p, entry, space, &others[chosen])
}
