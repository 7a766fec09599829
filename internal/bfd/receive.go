package bfd

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// ReceiveIdleFrame implements plane.LinkObserver.
func (m *Monitor) ReceiveIdleFrame(w plane.Worker, p *plane.Packet) {
	value, f := p.Extension(ndn.TypeLiveness), p.Face
	if value == nil || !watchable(f) {
		return
	}
	h, ok := parseHello(value)
	if !ok {
		w.Drop(f, drop.MalformedFrame)
		return
	}
	s, token := m.sessions[f.ID], tokenOf(w, f)
	if s != nil {
		s.lock.Lock()
		defer s.lock.Unlock()
		m.hear(s, h, w.Now())
	}
	isUp, echoed := s != nil && s.state == Up, h.echo == token
	owner := ownerOf(f, f.Counters(w.WorkerIndex()))
	switch {
	case h.has(flagRefused):
		if echoed && s != nil && s.state != Probing {
			w.Post(func(c plane.Exclusive) { m.disarm(c, s) })
		}
	case !m.accepts(s, h) || !isUp && !m.hasPlace(owner):
		m.reply(w, f, s, h, flagRefused)
	case isUp:
		m.answer(w, s, echoed)
	case echoed:
		first := h // a copy, so that only this case allocates
		w.Post(func(c plane.Exclusive) { m.establish(c, f, first) })
	default:
		m.reply(w, f, s, h, 0)
	}
}

// reply answers a hello outside a session that is up. The session may be nil.
func (m *Monitor) reply(w plane.Worker, f *face.Face, s *session, to hello, flags uint8) {
	h := m.hello(s, tokenOf(w, f), w.Now())
	h.flags |= flags
	h.echo, h.echoStamp = to.token, to.stamp
	send(w, f, h)
}

// answer does not wait for the next look if the neighbour has lost the session, or has begun to count silence.
func (m *Monitor) answer(w plane.Worker, s *session, echoed bool) {
	waking := m.quick(s) && !s.lastHello.has(flagQuick)
	if waking || !echoed {
		s.sendHello(w, m.steadyHello(s, w.Now()))
	}
	if waking && !w.Post(s.hasten) {
		s.lastHello.flags &^= flagQuick // the next hello tries again
	}
}

// maxLesson bounds what one mistaken failure teaches: the neighbour may have been stopped for any time.
const maxLesson = 400 * time.Millisecond

// hear takes in a hello, and what it measures.
func (m *Monitor) hear(s *session, h hello, now time.Duration) {
	last := s.peer
	var stalled time.Duration // the neighbour, since its last hello
	if h.token == last.token {
		stalled = time.Duration(max(int32(h.stalled-last.stalled), 0)) * time.Microsecond
	}
	s.peerStalled += stalled
	if s.state == Probing && !s.probed && s.face.Persistency == face.OnDemand {
		s.invited = true
	}
	if h.padding > 0 && h.stamp == last.stamp && last.padding == 0 {
		s.link.addPair(now-s.heardAt, h.padding+frameOverhead)
	}
	if h.echo == s.token && h.echoStamp != 0 && h.echoStamp != last.echoStamp {
		own := m.stallsAt(now)
		s.hearEcho(h, now, stalled+own.endedAfter(now-ageOf(h.echoStamp, now)))
	}
	// A neighbour that counted silence all along, and saw no failure, was only delayed.
	if s.state == Down && h.echo == s.token && last.echo == s.token && h.has(flagSteady|flagExpects) && last.has(flagSteady|flagExpects) {
		s.link.gaps.note(now, gapWindow, min(now-s.lastHeard-s.peerStalled, maxLesson))
	}
	s.peer, s.heardAt = h, now
}

func (s *session) hearEcho(h hello, now, stalled time.Duration) {
	age := ageOf(h.echoStamp, now)
	if s.state != Up {
		s.link.roundTrip = clock.Estimate{} // earlier probes may have waited for the neighbour to start
	}
	sample := min(age-time.Duration(h.held)*time.Microsecond, maxFitted)
	s.link.addRoundTrip(max(sample-stalled, min(sample, s.link.least)))
	if now-age >= s.caution.until {
		s.caution = caution{}
	}
}

func send(w plane.Worker, f *face.Face, h hello) { sendHeader(w, f, h.appendHeader(w.Scratch())) }

// sendHeader stays quiet on a face that is down for another reason, where it would only count drops.
func sendHeader(w plane.Worker, f *face.Face, header []byte) {
	if f.Faults&^face.Silent == 0 {
		w.Send(f, nil, ndn.Headers{Extensions: header})
	}
}
