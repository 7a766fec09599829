package bfd

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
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

// session is detection on one face.
type session struct {
	face     *face.Face
	token    uint32
	state    State
	since    time.Duration
	failures uint64
	vouched  bool
	aside    atomic.Uint64 // of the face's packets, those that are no traffic
	hasten   plane.Task    // makes the next look come within an interval

	// While it is not up.
	probe    *plane.Timer
	probed   bool
	backoff  time.Duration
	received uint64 // packets, at the last probe

	// While it is up.
	owner                 quota.Owner
	lookedAt, lookAt      time.Duration
	frames, packets, data uint64 // the face's counts at the last look
	lastHeard             time.Duration
	silentSince           time.Duration // lastHeard, plus the time for which this node has not run
	streamed              bool          // the neighbour was quick then, so the silence since is the link's doing
	overdue               time.Duration // when silence reached the timeout, or 0
	pairsSent             int
	pairSent              time.Duration

	lock        sync.Mutex // workers write the rest; the control plane needs no lock
	peer        hello
	heardAt     time.Duration
	peerStalled time.Duration // since the last look that heard it
	// invited is set while the face has had no use but for the neighbour's hellos. If
	// both ends wanted such a session, each would reopen the other's idle face for ever.
	invited bool

	link                       gauge
	expects                    expectation
	expectsSince, expectsUntil time.Duration
	sizes                      peak[int] // of the packets sent
	caution                    caution

	lastHello hello
	helloSent time.Duration
	buffer    []byte
}

func (m *Monitor) open(c plane.Exclusive, f *face.Face) *session {
	s := &session{face: f, token: tokenOf(c, f)}
	s.hasten = func(c plane.Exclusive) {
		if s.state == Up {
			m.lookWithin(c, s, m.interval(s))
		}
	}
	m.sessions[f.ID] = s
	return s
}

func (m *Monitor) enter(c plane.Exclusive, s *session, state State) {
	if s.state == Up {
		m.up = slices.DeleteFunc(slices.Clone(m.up), func(other *session) bool { return other == s }) // a tick may be walking it
		m.places.Release(s.owner, 0)
	}
	s.probe.Stop()
	s.state, s.since = state, c.Now()
	switch totals := s.face.Totals(); state {
	case Up:
		m.begin(c, s, &totals)
	case closed:
		delete(m.sessions, s.face.ID)
	default:
		s.backoff, s.received = m.settings.Interval, packetsIn(&totals.In)
		s.probe = c.After(0, func(c plane.Exclusive) { m.probe(c, s) })
	}
	m.setTripwire(s)
	c.SetFault(s.face, face.Silent, state == Down)
}

// begin starts detection. Packets since the last look, as during the handshake, make the session quick at the next.
func (m *Monitor) begin(c plane.Exclusive, s *session, totals *face.Counters) {
	now := c.Now()
	s.owner = ownerOf(s.face, totals)
	m.places.Take(s.owner, 0)
	m.up = append(m.up, s)
	s.frames, s.lastHeard, s.silentSince, s.overdue = totals.In.Frames, now, now, 0
	s.expects, s.streamed, s.peerStalled = nothing, false, 0
	s.sizes, s.caution, s.pairsSent = peak[int]{}, caution{}, 0
	s.sendHello(c, m.steadyHello(s, now))
	m.sendPadded(c, s)
	s.lookedAt, s.lookAt = now, clock.Never
	s.hasten(c)
}

// establish brings a session up, now that the neighbour has echoed our token.
func (m *Monitor) establish(c plane.Exclusive, f *face.Face, h hello) {
	s, totals := m.sessions[f.ID], f.Totals()
	if !watchable(f) || s != nil && s.state == Up {
		return
	}
	if owner := ownerOf(f, &totals); !m.places.Admits(owner, 0) {
		yielder := m.yielder(owner)
		if yielder == nil {
			m.reply(c, f, s, h, flagRefused)
			return
		}
		m.refuse(c, yielder)
	}
	if s == nil {
		s = m.open(c, f)
		m.hear(s, h, c.Now())
	}
	m.enter(c, s, Up)
}

// refuse ends a session at both ends, with no failure.
func (m *Monitor) refuse(c plane.Exclusive, s *session) {
	m.reply(c, s.face, s, s.peer, flagRefused)
	m.disarm(c, s)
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
			zap.Duration("silence", c.Now()-s.silentSince), zap.Bool("one_way", s.peer.echo != s.token))
	}
	m.enter(c, s, Down)
}

// probe asks the neighbour for an echo, less and less often.
func (m *Monitor) probe(c plane.Exclusive, s *session) {
	slowest, totals := max(slowPeriod, m.settings.Interval), s.face.Totals()
	received := packetsIn(&totals.In)
	s.invited = s.invited && !isUsed(&totals)
	switch {
	case s.state == Probing && !m.wanted(), m.settings.Mode == Off:
		m.enter(c, s, closed)
		return
	case s.state == Down && received != s.received && s.backoff == slowest && c.Now()-s.heardAt > 3*slowest:
		m.disarm(c, s) // another forwarder has taken the neighbour's place
		return
	case s.state == Down && s.face.Faults != face.Silent:
		s.backoff = m.settings.Timeout / 2 // to notice soon when the carrier is back
	}
	if !s.invited {
		s.probed = true
		send(c, s.face, m.hello(s, s.token, c.Now()))
	}
	s.probe = c.After(s.backoff, func(c plane.Exclusive) { m.probe(c, s) })
	s.backoff, s.received = min(s.backoff*3/2, slowest), received
}
