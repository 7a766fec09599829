package bfd

import (
	"time"

	"ndnfwd/internal/plane"
)

// handshakeTimeout holds until the neighbour sends steadily, which takes a round trip of any length.
const handshakeTimeout = 3 * time.Second

func (m *Monitor) interval(s *session) time.Duration {
	return max(m.settings.Interval, s.peer.interval)
}

func (m *Monitor) timeout(s *session) time.Duration {
	agreed := max(m.settings.Timeout, s.peer.timeout, m.stalls.allowance())
	if s.peer.echo == s.token && !s.peer.has(flagSteady) {
		return max(agreed, handshakeTimeout)
	}
	return agreed
}

func (m *Monitor) tickWithin(c plane.Exclusive, period time.Duration) {
	if m.ticker.At() <= c.Now()+period {
		return
	}
	if !m.ticker.Pending() {
		m.lastTick = c.Now()
	}
	m.ticker.Stop()
	m.period, m.ticker = c.Now()+period-m.lastTick, c.After(period, m.tickTask)
}

// tick serves the sessions that are up. Time by which it is late is not silence:
// a node that was not running cannot say what the link did.
func (m *Monitor) tick(c plane.Exclusive) {
	now, watched, next := c.Now(), m.period, MaxTimeout
	m.stalls.note(now, now-m.lastTick-m.period)
	for _, s := range m.up {
		if s.state == Up && !m.accepts(s.peer) {
			send(c, s.face, m.hello(flagRefused, s.token, s.peer.token))
			m.disarm(c, s)
		}
		if s.state != Up {
			continue
		}
		totals, interval := s.face.Totals(), m.interval(s)
		if m.hasFailed(s, totals.In.Frames, watched, now) {
			m.fail(c, s)
			continue
		}
		// Waiting for the next tick must not stretch the silence by more than half.
		if now-totals.Out.Last+min(watched, interval) > interval*3/2 ||
			now-s.helloSent >= max(slowPeriod, interval) || s.lastHello != m.steadyHello(s) {
			m.sendHello(c, s)
		}
		next = min(next, interval)
	}
	if len(m.up) > 0 {
		m.tickWithin(c, next)
	}
}

func (m *Monitor) steadyHello(s *session) hello { return m.hello(flagSteady, s.token, s.peer.token) }

func (m *Monitor) sendHello(c plane.Exclusive, s *session) {
	s.lastHello, s.helloSent = m.steadyHello(s), c.Now()
	send(c, s.face, s.lastHello)
}

// hasFailed counts silence. Frames from a neighbour that no longer hears us are
// silence too, so that a link that fails one way is down at both ends.
func (m *Monitor) hasFailed(s *session, frames uint64, watched, now time.Duration) bool {
	heard := frames != s.frames && s.peer.echo == s.token
	s.frames = frames
	if heard {
		s.silence, s.overdue = 0, 0
		return false
	}
	s.silence += watched
	if s.silence < m.timeout(s) {
		return false
	}
	if s.overdue == 0 {
		s.overdue = now
	}
	return m.backlog == nil || m.backlog.HasRead(s.overdue)
}

// stalls remembers how late the node's ticks have been. A node that is kept from
// running falls silent, so it asks its neighbours for a timeout that covers that.
type stalls struct {
	worst [2]time.Duration // in this window and the one before
	until time.Duration    // the end of this one
}

const (
	stallWindow  = 30 * time.Second
	stallMargin  = 3
	maxAllowance = time.Second
)

func (s *stalls) note(now, late time.Duration) {
	if now >= s.until {
		s.worst, s.until = [2]time.Duration{0, s.worst[0]}, now+stallWindow
	}
	s.worst[0] = max(s.worst[0], late)
}

func (s *stalls) longest() time.Duration { return max(s.worst[0], s.worst[1]) }

func (s *stalls) allowance() time.Duration {
	return min(stallMargin*s.longest(), maxAllowance).Truncate(time.Millisecond)
}
