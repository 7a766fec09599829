package bfd

import "time"

const (
	// A node that is kept from running falls silent, so it asks for a timeout that covers its recent stalls.
	stallWindow  = 30 * time.Second
	stallMargin  = 3
	maxAllowance = time.Second
	// A tick that is less late than this shows only the timer's grain.
	leastStall = 10 * time.Millisecond
)

// stalls are the times for which the node was kept from running, as the lateness of its ticks shows.
// Each end leaves both ends' out of what it measures: they would pass for a slow link, whose margins are far wider.
type stalls struct {
	worst         peak[time.Duration]
	total         time.Duration
	latest, ended time.Duration
}

func (s *stalls) note(now, late time.Duration) {
	s.worst.note(now, stallWindow, late)
	if late >= leastStall {
		s.total, s.latest, s.ended = s.total+late, late, now
	}
}

// allowance is the timeout that covers them.
func (s *stalls) allowance() time.Duration {
	return min(stallMargin*s.worst.value(), maxAllowance).Truncate(time.Millisecond)
}

// endedAfter is the length of the latest, if it ended after a time.
func (s *stalls) endedAfter(at time.Duration) time.Duration {
	if s.ended > at {
		return s.latest
	}
	return 0
}

// stallsAt includes one that has just ended: the frames that have waited are read before the tick runs.
func (m *Monitor) stallsAt(now time.Duration) stalls {
	all := m.stalls
	if m.ticker.Pending() && now > m.tickAt {
		all.note(now, now-m.tickAt)
	}
	return all
}
