package bfd

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

const (
	// A neighbour that was idle gets this much longer to answer: its stalls have gone unmeasured.
	wakeMargin = 100 * time.Millisecond
	// pollPeriod is how long a neighbour is asked for a hello that is late. No packet waits meanwhile.
	pollPeriod = 900 * time.Millisecond
)

// lookWithin schedules a session's next look. Looks fall on multiples of their period, so that sessions share ticks.
func (m *Monitor) lookWithin(c plane.Exclusive, s *session, period time.Duration) {
	s.lookAt = min(s.lookAt, c.Now().Truncate(period)+period)
	m.tickBy(c, s.lookAt)
}

func (m *Monitor) tickBy(c plane.Exclusive, at time.Duration) {
	if at < m.ticker.At() {
		m.ticker.Stop()
		m.tickAt, m.ticker = at, c.After(at-c.Now(), m.tickTask)
	}
}

// tick serves the sessions that are up. Time by which it is late is not silence:
// a node that was not running cannot say what the link did.
func (m *Monitor) tick(c plane.Exclusive) {
	now, next := c.Now(), clock.Never
	late := now - m.tickAt
	m.stalls.note(now, late)
	for _, s := range m.up {
		s.excuse(late, now)
		if s.state == Up && s.lookAt <= now {
			m.look(c, s, late)
		}
		if s.state == Up {
			next = min(next, s.lookAt)
		}
	}
	m.tickBy(c, next)
}

func (s *session) excuse(late, now time.Duration) {
	s.silentSince = min(s.silentSince+late, now)
	if s.lastHeard <= s.expectsSince {
		s.expectsSince = min(s.expectsSince+late, now)
	}
}

func (m *Monitor) look(c plane.Exclusive, s *session, late time.Duration) {
	now, totals := c.Now(), s.face.Totals()
	s.invited = s.invited && !isUsed(&totals)
	if !m.accepts(s, s.peer) {
		m.refuse(c, s)
		return
	}
	m.recharge(s, &totals)
	m.listen(s, &totals.In, late, now)
	m.followTraffic(s, &totals, now)
	if m.hasFailed(s, now) {
		m.fail(c, s)
		return
	}
	if h := m.steadyHello(s, now); h.isNews(s.lastHello) || m.owesHello(s, now-totals.Out.Last, now-s.helloSent) {
		s.sendHello(c, h)
		m.sendPadded(c, s)
	}
	m.setTripwire(s)
	period := m.lookPeriod(s)
	s.lookedAt, s.lookAt = now, now.Truncate(period)+period
}

func (m *Monitor) lookPeriod(s *session) time.Duration {
	if m.quick(s) {
		return m.interval(s)
	}
	return idleLook
}

// listen notes any sign of life. Frames from a neighbour that no longer hears us
// are none, so that a link that fails one way is down at both ends.
func (m *Monitor) listen(s *session, in *face.Traffic, late, now time.Duration) {
	heard := in.Frames != s.frames && s.peer.echo == s.token
	s.frames = in.Frames
	if !heard {
		return
	}
	// A gap beyond the timeout is a pause of the neighbour's, whose last hello was lost.
	gap := s.lookedAt - s.silentSince - s.peerStalled
	if s.streamed && gap > 2*max(m.interval(s), s.lastHello.interval) && gap < m.timeout(s) {
		s.link.gaps.note(now, gapWindow, gap)
	}
	s.peerStalled = 0
	s.streamed = m.quick(s) && s.peer.has(flagQuick)
	s.lastHeard, s.silentSince, s.overdue = in.Last, min(in.Last+late, now), 0
}

func (m *Monitor) owesHello(s *session, sinceFrame, sinceHello time.Duration) bool {
	interval := m.interval(s)
	switch {
	case !m.quick(s):
		return sinceHello >= helloEarly && !s.dormant()
	case sinceFrame > interval/2: // waiting for the next look must not stretch the silence by more than half
		return true
	case !m.adapts(s):
		return sinceHello >= max(slowPeriod, interval)
	case s.expects != nothing && !s.peer.has(flagQuick):
		return sinceHello > interval/2
	}
	return sinceHello >= min(intervalsPerTimeout*interval, helloEarly) // to measure the queues
}

func (m *Monitor) hasFailed(s *session, now time.Duration) bool {
	if now < m.deadline(s) {
		s.overdue = 0
		return false
	}
	if s.overdue == 0 {
		s.overdue = now
	}
	return m.backlog == nil || m.backlog.HasRead(s.overdue)
}

// deadline is when the link has failed, unless a frame comes first.
func (m *Monitor) deadline(s *session) time.Duration {
	timeout := m.timeout(s)
	toWake := timeout + max(wakeMargin, s.link.roundTrip.Smoothed)
	switch {
	case !m.adapts(s):
		return s.silentSince + timeout
	case s.expects == nothing:
		return clock.Never
	case s.expects == lateHello:
		return s.expectsSince + max(toWake, pollPeriod)
	case s.peer.echo == s.token && !s.peer.has(flagQuick):
		return max(s.silentSince, s.expectsSince) + toWake
	}
	return max(s.silentSince+timeout, s.expectsSince+toWake)
}
