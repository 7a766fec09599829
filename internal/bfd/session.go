package bfd

import (
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// State is a session's.
type State string

// The states.
const (
	Probing State = "probing" // the neighbour has not shown that it runs BFD
	Up      State = "up"
	Down    State = "down"
	closed  State = ""
)

// slowPeriod is the longest time between two hellos in any state, unless the interval is longer.
const slowPeriod = time.Second

// session is detection on one face.
type session struct {
	face     *face.Face
	token    uint32
	state    State
	since    time.Duration
	failures uint64

	// While it is not up.
	probe   *plane.Timer
	backoff time.Duration
	packets uint64 // that the face had received at the last look

	// While it is up.
	frames    uint64        // that the face had received at the last tick
	silence   time.Duration // counted only while this node was running
	overdue   time.Duration // when silence reached the timeout, or 0
	lastHello hello
	helloSent time.Duration

	lock    sync.Mutex // workers write the rest; the control plane needs no lock
	peer    hello
	heardAt time.Duration
}

func (s *session) hear(h hello, now time.Duration) {
	s.lock.Lock()
	s.peer, s.heardAt = h, now
	s.lock.Unlock()
}

func (m *Monitor) enter(c plane.Exclusive, s *session, state State) {
	if s.state == Up {
		m.up = slices.DeleteFunc(slices.Clone(m.up), func(other *session) bool { return other == s }) // a tick may be walking it
	}
	s.probe.Stop()
	s.state, s.since = state, c.Now()
	switch state {
	case Up:
		s.frames, s.silence, s.overdue = s.face.Totals().In.Frames, 0, 0
		m.up = append(m.up, s)
		m.sendHello(c, s)
		m.tickWithin(c, m.interval(s))
	case closed:
		delete(m.sessions, s.face.ID)
	default:
		s.backoff, s.packets = m.settings.Interval, packetsOf(s.face)
		s.probe = c.After(0, func(c plane.Exclusive) { m.probe(c, s) })
	}
	c.SetFault(s.face, face.Silent, state == Down)
}

// establish brings a session up, now that the neighbour has echoed our token.
func (m *Monitor) establish(c plane.Exclusive, f *face.Face, h hello) {
	s := m.sessions[f.ID]
	if !watchable(f) || len(m.up) >= m.settings.MaxSessions || s != nil && s.state == Up {
		return
	}
	if s == nil {
		s = m.open(c, f)
	}
	s.hear(h, c.Now())
	m.enter(c, s, Up)
}

// disarm stops detection with a neighbour that does not run it.
func (m *Monitor) disarm(c plane.Exclusive, s *session) {
	if s.state != closed && s.state != Probing {
		m.enter(c, s, Probing)
	}
}

func (m *Monitor) fail(c plane.Exclusive, s *session) {
	if s.face.Up() { // a link without carrier has been reported already
		s.failures++
		m.failures++
		c.Log().Warn("link failed", zap.Uint32("face", s.face.ID), zap.String("remote", s.face.RemoteURI),
			zap.Duration("silence", s.silence), zap.Bool("one_way", s.peer.echo != s.token))
	}
	m.enter(c, s, Down)
}

// probe asks the neighbour for an echo, less and less often.
func (m *Monitor) probe(c plane.Exclusive, s *session) {
	slowest, packets := max(slowPeriod, m.settings.Interval), packetsOf(s.face)
	switch {
	case s.state == Probing && !m.wanted(), m.settings.Mode == Off:
		m.enter(c, s, closed)
		return
	case s.state == Down && packets != s.packets && s.backoff == slowest && c.Now()-s.heardAt > 3*slowest:
		m.disarm(c, s) // another forwarder has taken the neighbour's place
		return
	case s.state == Down && s.face.Faults != face.Silent:
		s.backoff = m.settings.Timeout / 2 // to notice soon when the carrier is back
	}
	send(c, s.face, m.hello(0, s.token, 0))
	s.probe = c.After(s.backoff, func(c plane.Exclusive) { m.probe(c, s) })
	s.backoff, s.packets = min(s.backoff*3/2, slowest), packets
}

func packetsOf(f *face.Face) uint64 {
	in := f.Totals().In
	return in.Interests + in.Data + in.Nacks
}
