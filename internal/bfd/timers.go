package bfd

import (
	"time"

	"ndnfwd/internal/plane"
)

// This file works out a session's timers, and the hello that states them.

const (
	// slowPeriod is the longest time between two hellos in any state, unless the interval is longer.
	slowPeriod = time.Second
	// handshakeTimeout holds until the neighbour sends steadily, which takes a round trip of any length.
	handshakeTimeout = 3 * time.Second

	// A fitted interval is this part of the link's slowness, up to a limit.
	intervalsPerTimeout = 10
	maxFittedInterval   = 250 * time.Millisecond

	// A stream sends nothing while its acknowledgements wait in a queue, which can double twice before it is measured.
	streamMargin = 4
)

// adapts reports whether a session's timers follow its link and its traffic. Otherwise it is always quick.
func (m *Monitor) adapts(s *session) bool {
	return m.settings.Mode == Auto && s.peer.has(flagAdaptive) && m.interval(s) < slowPeriod
}

// quick reports whether either end counts silence.
func (m *Monitor) quick(s *session) bool {
	return !m.adapts(s) || s.expects != nothing || s.peer.has(flagExpects)
}

// dormant reports whether an idle session does without hellos. An end that misses the other's
// last one goes on expecting them, and its poll puts that right.
func (s *session) dormant() bool {
	return s.vouched && s.peer.has(flagVouched) && !s.peer.has(flagQuick)
}

// interval is the longest that this end stays silent while the session is quick.
func (m *Monitor) interval(s *session) time.Duration {
	return max(m.settings.Interval, s.peer.interval)
}

// askedInterval is the same for the neighbour. As a multiple of the configured one, it lets sessions share ticks.
func (m *Monitor) askedInterval(s *session) time.Duration {
	least := m.settings.Interval
	if !m.adapts(s) {
		return least
	}
	return max(least, min(s.link.slowness()/intervalsPerTimeout, maxFittedInterval).Truncate(least))
}

// leastTimeout is what the node needs on any link.
func (m *Monitor) leastTimeout() time.Duration {
	return max(m.settings.Timeout, m.stalls.allowance())
}

// askedTimeout is what this end needs on one link.
func (m *Monitor) askedTimeout(s *session) time.Duration {
	if !m.adapts(s) {
		return m.leastTimeout()
	}
	measured := s.link.timeout()
	if s.face.LinkMTU == 0 {
		measured = min(max(measured, streamMargin*s.link.roundTrip.Bound(0)), maxFitted)
	}
	// A neighbour that asks for a shorter interval must stay patient until we keep it.
	forInterval := min(intervalsPerTimeout*m.interval(s), s.peer.timeout)
	return max(m.leastTimeout(), measured.Truncate(time.Millisecond), s.caution.timeout, forInterval)
}

// timeout is the silence that fails the link, while silence counts.
func (m *Monitor) timeout(s *session) time.Duration {
	agreed := max(m.askedTimeout(s), s.peer.timeout)
	if s.peer.echo == s.token && !s.peer.has(flagSteady) {
		return max(agreed, handshakeTimeout, s.link.slowness())
	}
	return agreed
}

// hello is what a node says outside a session that is up. The session may be nil.
func (m *Monitor) hello(s *session, token uint32, now time.Duration) hello {
	h := hello{token: token, interval: m.settings.Interval, timeout: m.leastTimeout(),
		stamp: stampAt(now), stalled: micros(m.stallsAt(now).total)}
	if m.wants(s) {
		h.flags |= flagWanted
	}
	if m.settings.Mode == Auto {
		h.flags |= flagAdaptive
	}
	return h
}

func (m *Monitor) steadyHello(s *session, now time.Duration) hello {
	h := m.hello(s, s.token, now)
	h.flags |= flagSteady
	if s.expects != nothing {
		h.flags |= flagExpects
	}
	if m.quick(s) {
		h.flags |= flagQuick
	}
	if s.vouched {
		h.flags |= flagVouched
	}
	h.interval, h.timeout = m.askedInterval(s), m.askedTimeout(s)
	h.echo, h.echoStamp, h.held = s.peer.token, s.peer.stamp, micros(now-s.heardAt)
	return h
}

// isNews reports whether a hello must not wait its turn after the last one. A shorter timeout can.
func (h hello) isNews(last hello) bool {
	return h.flags != last.flags || h.echo != last.echo || h.stalled != last.stalled || h.timeout > last.timeout+last.timeout/8
}

func (s *session) sendHello(w plane.Worker, h hello) {
	s.lastHello, s.helloSent = h, w.Now()
	s.buffer = h.appendHeader(s.buffer[:0])
	sendHeader(w, s.face, s.buffer)
}

const (
	pairPadding = 512
	pairPeriod  = 16 * time.Second
	// frameOverhead is about what the layers below add to a packet or a header.
	frameOverhead = 64
)

// sendPadded follows the last hello with a padded copy, now and then. From the
// time between the two, the neighbour learns the link's rate.
func (m *Monitor) sendPadded(c plane.Exclusive, s *session) {
	mtu := s.face.EffectiveMTU()
	fits := mtu == 0 || mtu >= pairPadding+frameOverhead
	harmless := !m.quick(s) || m.interval(s) > m.settings.Interval // a link that seems slow has a long timeout
	due := s.pairsSent < pairSamples || harmless && c.Now()-s.pairSent >= pairPeriod
	if !fits || !due || !m.adapts(s) {
		return
	}
	s.pairsSent++
	s.pairSent = c.Now()
	padded := s.lastHello
	padded.padding = pairPadding
	send(c, s.face, padded)
}
