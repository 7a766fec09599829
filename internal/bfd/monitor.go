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
//
// In mode auto, a session that is up is quick only while an end expects
// something, and its timers grow to what the link is measured to need.
package bfd

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// Mode says when a node starts sessions.
type Mode string

// The modes.
const (
	Auto Mode = "auto" // while a feature needs them, with timers that fit the link; otherwise it only answers
	On   Mode = "on"   // always, with fixed timers
	Off  Mode = "off"  // never, and it refuses its neighbours'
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
	places   quota.Quota          // of those
	ticker   *plane.Timer
	tickTask plane.Task
	tickAt   time.Duration
	stalls   stalls

	sendingAside bool
	failures     uint64
}

// New returns a monitor. The backlog may be nil. Call Start next.
func New(settings Settings, backlog Backlog) *Monitor {
	m := &Monitor{settings: settings, backlog: backlog, sessions: map[face.ID]*session{}}
	m.places.Limit.Entries = settings.MaxSessions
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

// Vouch says whether a feature knows by other means that a face's neighbour lives.
// The feature must Use the monitor. While both ends vouch, an idle link carries no hellos.
// Traffic is watched as ever.
func (m *Monitor) Vouch(_ plane.Exclusive, f *face.Face, vouched bool) {
	if s := m.sessions[f.ID]; s != nil {
		s.vouched = vouched
	}
}

// Watched returns the faces whose sessions are up.
func (m *Monitor) Watched() (faces []*face.Face) {
	for _, s := range m.up {
		faces = append(faces, s.face)
	}
	return faces
}

// Cut fails a watched link at once, for a driver that knows it to be broken. It returns as after any failure.
func (m *Monitor) Cut(c plane.Exclusive, f *face.Face, reason string) {
	if s := m.sessions[f.ID]; s != nil && s.state == Up && f.Up() {
		c.Log().Warn("link failed", zap.Uint32("face", f.ID), zap.String("remote", f.RemoteURI), zap.String("reason", reason))
		m.enter(c, s, Down)
	}
}

// Configure changes the settings.
func (m *Monitor) Configure(c plane.Exclusive, settings Settings) {
	m.settings = settings
	m.places.Limit.Entries = settings.MaxSessions
	m.watchAll(c)
	for _, s := range m.up {
		s.silentSince = c.Now() // it may have been idle
		m.lookWithin(c, s, settings.Interval)
	}
}

func (m *Monitor) wanted() bool {
	return m.settings.Mode == On || m.settings.Mode == Auto && m.users > 0
}

// wants reports whether the node needs a session for its own sake. The session may be nil.
func (m *Monitor) wants(s *session) bool { return m.wanted() && (s == nil || !s.invited) }

func (m *Monitor) accepts(s *session, h hello) bool {
	return m.settings.Mode != Off && (m.wants(s) || h.has(flagWanted))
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
