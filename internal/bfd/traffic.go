package bfd

import (
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// This file makes a session follow its traffic: quick from the first packet, and patient ahead of large ones.

// expectation is why an end counts silence.
type expectation uint8

const (
	nothing   expectation = iota // the link is idle
	lateHello                    // it is idle, but the neighbour's hello is overdue
	traffic
)

const (
	// An idle session is looked at this often, and its neighbour's hello is late after this long.
	idleLook   = slowPeriod / 2
	helloLate  = slowPeriod * 6 / 5
	helloEarly = slowPeriod * 3 / 5 // the next look would be too late for ours
	// dataLinger keeps a session quick between the packets of a slow stream, whose receiver may send nothing.
	dataLinger = 1200 * time.Millisecond

	// slowestByte is a byte's time at 96 kbit/s. Even there, a small packet fits in the default timeout.
	slowestByte = 8 * time.Second / 96_000
	smallPacket = 320
	sizeWindow  = 500 * time.Millisecond
	// cautionHold lets a flow use up the burst that a traffic shaper allows.
	cautionHold = 100 * time.Millisecond
	// packetsAhead of a new flow may get between two frames of another neighbour's.
	packetsAhead = 3
)

// caution is a longer timeout, asked for ahead of packets that are larger than
// the link has lately carried. The neighbour hears nothing while one is on the
// wire, and the link may have been slowed since it was measured. The caution
// ends when a hello that queued behind them is echoed, for then both ends have measured again.
type caution struct {
	timeout time.Duration // 0 for none
	until   time.Duration // the earliest that such a hello is sent
}

// covered is the largest packet that needs no caution after one of a size.
func covered(size int) int { return max(smallPacket, size+size/4) }

// setTripwire has BeforeSend called for the first packet, and for any that is the largest of its window.
func (m *Monitor) setTripwire(s *session) {
	switch {
	case s.state != Up || !m.adapts(s):
		s.face.Tripwire.Set(0)
	case s.expects != traffic:
		s.face.Tripwire.Set(1)
	default:
		s.face.Tripwire.Set(covered(s.sizes.current) + 1)
	}
}

// BeforeSend implements plane.SendObserver.
func (m *Monitor) BeforeSend(w plane.Worker, out *face.Face, size int) {
	s, now := m.sessions[out.ID], w.Now()
	if s == nil || s.state != Up {
		return
	}
	s.lock.Lock()
	large := size > covered(s.sizes.value())
	s.sizes.note(now, sizeWindow, size)
	s.lock.Unlock()
	if large {
		m.warnOthers(w, s, size) // first, since a worker sends its frames face by face
	}

	s.lock.Lock()
	defer s.lock.Unlock()
	first := s.expects != traffic && !m.sendingAside
	if first {
		s.expect(traffic, now)
		s.expectsUntil = now + m.timeout(s)
		w.Post(s.hasten) // if it is refused, the next look does the same
	}
	if large {
		m.warn(w, s, size)
	} else if first {
		s.sendHello(w, m.steadyHello(s, now))
	}
	m.setTripwire(s)
}

// SendAside sends an Interest that leaves an idle session idle. It is for a protocol that has its own
// acknowledgements, and whose every change would otherwise make all sessions of a network quick.
func (m *Monitor) SendAside(c plane.Exclusive, out *face.Face, interest []byte) {
	m.sendingAside = true
	c.Send(out, interest, ndn.Headers{})
	m.sendingAside = false
	m.SetAside(out)
}

// SetAside says that one Interest which a face has counted is no traffic. Workers may call it.
func (m *Monitor) SetAside(f *face.Face) {
	if s := m.sessions[f.ID]; s != nil {
		s.aside.Add(1)
	}
}

func (s *session) expect(what expectation, now time.Duration) {
	s.expects, s.expectsSince = what, now
}

// warn begins a caution. It says so twice, since a hello that came later would be too late.
func (m *Monitor) warn(w plane.Worker, s *session, size int) {
	onTheWire := time.Duration(covered(size)+frameOverhead) * slowestByte
	timeout := min(MinMultiplier*m.interval(s)+onTheWire, maxFitted).Truncate(time.Millisecond)
	s.caution = caution{max(s.caution.timeout, timeout), w.Now() + cautionHold}
	h := m.steadyHello(s, w.Now())
	if h.isNews(s.lastHello) {
		s.sendHello(w, h)
		s.sendHello(w, h)
	}
}

// warnOthers cautions the quick sessions whose frames may share a queue with
// those of s, unless one of them has already seen such packets go through it.
func (m *Monitor) warnOthers(w plane.Worker, s *session, size int) {
	var others []*session
	for _, other := range m.up {
		if other == s || !mayShareQueue(other.face, s.face) {
			continue
		}
		other.lock.Lock()
		quick, knows := m.adapts(other) && m.quick(other), size <= covered(other.sizes.value())
		other.lock.Unlock()
		if knows {
			return
		}
		if quick {
			others = append(others, other)
		}
	}
	for _, other := range others {
		other.lock.Lock()
		m.warn(w, other, packetsAhead*size)
		other.lock.Unlock()
	}
}

func mayShareQueue(a, b *face.Face) bool {
	return a.Interface == b.Interface && (a.Interface != "" || a.LocalURI == b.LocalURI)
}

// followTraffic decides, at each look, whether silence counts.
func (m *Monitor) followTraffic(s *session, totals *face.Counters, now time.Duration) {
	packets, data := packetsIn(&totals.In)+packetsIn(&totals.Out)-s.aside.Load(), totals.In.Data+totals.Out.Data
	if packets != s.packets {
		s.expectsUntil = max(s.expectsUntil, now+m.timeout(s))
	}
	if data != s.data {
		s.expectsUntil = max(s.expectsUntil, now+dataLinger)
	}
	s.packets, s.data = packets, data
	s.sizes.note(now, sizeWindow, 0)
	s.link.gaps.note(now, gapWindow, 0)

	switch {
	case !m.adapts(s):
		s.expects = nothing
	case now < s.expectsUntil:
		if s.expects != traffic {
			s.expect(traffic, now)
		}
	case s.expects == nothing:
		if now-s.lastHeard >= helloLate && !s.dormant() {
			s.expect(lateHello, now)
		}
	case s.lastHeard > max(s.expectsSince, s.expectsUntil): // only a sign of life ends the wait
		s.expects = nothing
	}
}

func packetsIn(t *face.Traffic) uint64 { return t.Interests + t.Data + t.Nacks }
