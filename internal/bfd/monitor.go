// Package bfd is NDN-BFD, from "On Broadcast-based Self-Learning in Named Data
// Networking": any frame shows that a neighbour lives, an idle frame fills each
// silence, and a face that hears nothing is down with the fault face.Silent.
//
//	         echo                 silence, or no echo
//	probing ──────────► up ◄───────────────────────────► down
//	   ▲                                 echo              │
//	   └──────────── refusal, or packets without BFD ◄─────┘
//
// Only a session that is up sends quickly or can fail, so a neighbour that runs
// no BFD is never taken for dead.
package bfd

import (
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// Mode says when a node starts sessions.
type Mode string

// The modes.
const (
	Auto Mode = "auto" // while a feature needs them; otherwise it only answers
	On   Mode = "on"
	Off  Mode = "off" // never, and it refuses its neighbours'
)

// Settings are a node's wishes. On each link, the slower end's timers hold.
type Settings struct {
	Mode        Mode
	Interval    time.Duration // of silence before an idle frame is sent
	Timeout     time.Duration // of silence before a link has failed
	MaxSessions int           // that are up
}

// Backlog is a driver whose received frames can wait unread.
type Backlog interface {
	// HasRead reports whether every worker has read the frames that had arrived
	// by a time. If not, it urges them to.
	HasRead(by time.Duration) bool
}

// Monitor runs one node's sessions. Use it on the control plane.
type Monitor struct {
	settings Settings
	backlog  Backlog
	users    int

	sessions map[face.ID]*session // workers read it
	up       []*session           // these share one timer; the others have their own
	ticker   *plane.Timer
	tickTask plane.Task
	lastTick time.Duration
	period   time.Duration // from lastTick to the next
	stalls   stalls

	failures uint64
}

// New returns a monitor. The backlog may be nil. Call Start next.
func New(settings Settings, backlog Backlog) *Monitor {
	m := &Monitor{settings: settings, backlog: backlog, sessions: map[face.ID]*session{}}
	m.tickTask = m.tick
	return m
}

// Start begins to answer neighbours.
func (m *Monitor) Start(c plane.Exclusive) {
	c.Observe(m)
	m.watchAll(c)
}

// Use says that a feature needs detection on every link, until it calls Release.
// Failures reach it as plane.FaceDown events.
func (m *Monitor) Use(c plane.Exclusive) {
	m.users++
	if m.users == 1 {
		m.watchAll(c)
	}
}

// Release undoes one Use. A session that is up goes on if the neighbour needs it.
func (m *Monitor) Release(plane.Exclusive) { m.users-- }

// Configure changes the settings.
func (m *Monitor) Configure(c plane.Exclusive, settings Settings) {
	m.settings = settings
	m.watchAll(c)
	if len(m.up) > 0 {
		m.tickWithin(c, settings.Interval)
	}
}

func (m *Monitor) wanted() bool {
	return m.settings.Mode == On || m.settings.Mode == Auto && m.users > 0
}

// watchable leaves out multi-access faces, which do not fail when one peer does:
// each neighbour on them is watched through its unicast face.
func watchable(f *face.Face) bool {
	return !f.Local && f.LinkType == face.PointToPoint && f.Faults&face.Closed == 0
}

func (m *Monitor) watchAll(c plane.Exclusive) {
	for _, f := range slices.Clone(c.Faces()) {
		m.watch(c, f)
	}
}

func (m *Monitor) watch(c plane.Exclusive, f *face.Face) {
	if m.wanted() && watchable(f) && m.sessions[f.ID] == nil {
		m.enter(c, m.open(c, f), Probing)
	}
}

func (m *Monitor) open(c plane.Exclusive, f *face.Face) *session {
	s := &session{face: f, token: tokenOf(c, f)}
	m.sessions[f.ID] = s
	return s
}

// tokenOf needs no state, so a forged hello leaves none and draws only one reply.
func tokenOf(w plane.Worker, f *face.Face) uint32 {
	return uint32(w.HashKey().Mix(ndn.TypeLiveness, uint64(f.ID))>>32) | 1
}

// FaceChanged implements plane.FaceObserver.
func (m *Monitor) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	switch s := m.sessions[f.ID]; {
	case event == plane.FaceCreated:
		m.watch(c, f)
	case s == nil:
	case event == plane.FaceDestroyed:
		m.enter(c, s, closed)
	case event == plane.FaceUp && s.state == Probing:
		m.enter(c, s, Probing)
	}
}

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
	isUp, echoed := s != nil && s.state == Up, h.echo == token
	if s != nil {
		s.hear(h, w.Now())
	}
	switch {
	case h.has(flagRefused):
		if echoed && s != nil && s.state != Probing {
			w.Post(func(c plane.Exclusive) { m.disarm(c, s) })
		}
	case !m.accepts(h) || !isUp && len(m.up) >= m.settings.MaxSessions:
		send(w, f, m.hello(flagRefused, token, h.token))
	case isUp && echoed:
	case echoed:
		w.Post(func(c plane.Exclusive) { m.establish(c, f, h) })
	case isUp:
		send(w, f, m.hello(flagSteady, token, h.token))
	default:
		send(w, f, m.hello(0, token, h.token))
	}
}

func (m *Monitor) accepts(h hello) bool {
	return m.settings.Mode != Off && (m.wanted() || h.has(flagWanted))
}

func (m *Monitor) hello(flags uint8, token, echo uint32) hello {
	if m.wanted() {
		flags |= flagWanted
	}
	return hello{flags, token, echo, m.settings.Interval, max(m.settings.Timeout, m.stalls.allowance())}
}

// send stays quiet on a face that is down for another reason, where it would only count drops.
func send(w plane.Worker, f *face.Face, h hello) {
	if f.Faults&^face.Silent == 0 {
		w.Send(f, nil, ndn.Headers{Extensions: h.appendHeader(w.Scratch())})
	}
}
