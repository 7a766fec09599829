// Package adjacency finds a router's neighbours, and keeps a reliable, ordered
// and authenticated session with each.
//
//	probe      an idle frame: "a router is here, and this is my session"
//	hello      from A, to nobody, with A's signed identity
//	answer     from B, to A, with B's signed identity, under the pair's key
//	message 1  from A, to B, under the pair's key; B answers with its own
//
// An identity binds a router's name to an X25519 key, from which each pair
// derives an HMAC key. So a signature is checked once per neighbour, away from
// the packet path, and an update costs the control plane only a hash.
package adjacency

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust"
)

// Protocol is what runs over the sessions.
type Protocol interface {
	HasRoomForNeighbor() bool
	NeighborUp(c plane.Exclusive, n *Neighbor)
	NeighborDown(c plane.Exclusive, n *Neighbor)
	// Fill appends what waits for a neighbour, until it has about PayloadSize bytes. The message will have this number.
	Fill(c plane.Exclusive, n *Neighbor, payload []byte, number uint64) []byte
	// Acknowledged says that a neighbour has taken in all messages up to a number.
	Acknowledged(c plane.Exclusive, n *Neighbor, number uint64)
	// Deliver is given each payload once, in order.
	Deliver(c plane.Exclusive, n *Neighbor, payload []byte)
}

// Options are fixed for a Manager's life.
type Options struct {
	Name          ndn.Name
	Trust         *trust.Service
	Secret        rand.Source // for the X25519 key and session IDs
	ProbeInterval time.Duration
	Discover      bool // on multi-access faces
	MaxNeighbors  int
	Cost          func(f *face.Face) uint64
}

// Manager holds the sessions of one router.
type Manager struct {
	Counts Counts

	options  Options
	protocol Protocol
	self     *ownIdentity
	links    map[face.ID]*link
	ordered  []*link // by face
	found    map[sighting]*link
	warnings clock.RateLimit

	// What workers share: the budget of faces that have no session.
	strangersLock sync.Mutex
	strangers     map[face.ID]*clock.RateLimit
}

// Counts are a Manager's totals.
type Counts struct {
	Sent, Received, Retransmitted uint64 // messages, hellos too
	BytesSent                     uint64
	Established, Refused          uint64 // sessions
}

// link is a point-to-point face that has, or may come to have, a router at its other end.
type link struct {
	face     *face.Face
	sighting sighting
	offered  uint64    // our ID for the next session
	peer     *identity // the last that verified
	checking bool
	hellos   clock.RateLimit
	neighbor *Neighbor // nil without a session
	problem  string    // why there is none

	heard  atomic.Bool // since the last tick
	missed int
}

// Neighbor is one session. A router that restarts, or that a second link reaches, is another Neighbor.
type Neighbor struct {
	Name  ndn.Name
	Face  *face.Face
	Cost  uint64 // the higher of what the two ends have configured
	Since time.Duration

	link          *link
	peer          *identity
	local, remote uint64 // session IDs
	channel
}

// Up reports whether the session still lasts.
func (n *Neighbor) Up() bool { return n.link.neighbor == n }

// RoundTrip is the link's smoothed round-trip time, or 0 until the first message is acknowledged.
func (n *Neighbor) RoundTrip() time.Duration { return n.rtt }

// Session is a number that both ends of a session share.
func (n *Neighbor) Session() uint64 { return n.local ^ n.remote }

// Start begins to look for neighbours. Pass the Interests under Prefix to Intercept.
func Start(c plane.Exclusive, options Options, protocol Protocol) (*Manager, error) {
	self, err := newOwnIdentity(c, &options)
	if err != nil {
		return nil, err
	}
	m := &Manager{options: options, protocol: protocol, self: self,
		links: map[face.ID]*link{}, found: map[sighting]*link{}, strangers: map[face.ID]*clock.RateLimit{}}
	c.Observe(m)
	// Routers that start together should not probe together.
	c.After(time.Duration(c.Rand().Int64N(int64(options.ProbeInterval))), m.tick)
	return m, nil
}

// linkOn returns a face's link, making it if there is room. Twice the limit on
// neighbours may exist, so that faces without a router do not keep one out.
func (m *Manager) linkOn(f *face.Face) *link {
	if l := m.links[f.ID]; l != nil || !mayLeadToRouter(f) || !f.Up() {
		return l
	}
	if len(m.links) >= 2*m.options.MaxNeighbors && f.Persistency != face.Permanent {
		return nil
	}
	l := &link{face: f, offered: m.newSessionID()}
	at, _ := slices.BinarySearchFunc(m.ordered, f.ID, func(l *link, id face.ID) int { return cmp.Compare(l.face.ID, id) })
	m.links[f.ID], m.ordered = l, slices.Insert(m.ordered, at, l)
	return l
}

func (m *Manager) newSessionID() uint64 { return m.options.Secret.Uint64() | 1<<63 }

func (m *Manager) removeLink(c plane.Exclusive, l *link, why string) {
	m.endSession(c, l, why)
	delete(m.links, l.face.ID)
	delete(m.found, l.sighting)
	m.ordered = slices.DeleteFunc(m.ordered, func(other *link) bool { return other == l })
}

func (m *Manager) beginSession(c plane.Exclusive, l *link, first *message) bool {
	m.endSession(c, l, "it began a new session")
	if m.Len() >= m.options.MaxNeighbors || !m.protocol.HasRoomForNeighbor() {
		m.refuse(c, l, "there is no room for another neighbor; see routing.max_neighbors and routing.max_bytes")
		return false
	}
	n := &Neighbor{Name: l.peer.name, Face: l.face, Cost: max(m.options.Cost(l.face), first.cost), Since: c.Now(),
		link: l, peer: l.peer, local: l.offered, remote: first.from}
	l.neighbor, l.offered, l.problem, l.missed = n, m.newSessionID(), "", 0
	m.Counts.Established++
	c.Log().Info("routing neighbor up", zap.Stringer("router", n.Name), zap.Uint32("face", n.Face.ID), zap.Uint64("cost", n.Cost))
	m.protocol.NeighborUp(c, n)
	m.Flush(c, n)
	return true
}

func (m *Manager) endSession(c plane.Exclusive, l *link, why string) {
	n := l.neighbor
	if n == nil {
		return
	}
	l.neighbor, l.problem = nil, why
	n.resend.Stop()
	n.delayedAck.Stop()
	c.Log().Info("routing neighbor down", zap.Stringer("router", n.Name), zap.Uint32("face", n.Face.ID), zap.String("reason", why))
	m.protocol.NeighborDown(c, n)
}

func (m *Manager) refuse(c plane.Exclusive, l *link, why string) {
	m.Counts.Refused++
	if l.problem != why && m.warnings.Allow(c.Now(), 10*time.Second, 10) {
		c.Log().Warn("routing neighbor refused", zap.String("remote", l.face.RemoteURI), zap.String("reason", why))
	}
	l.problem = why
}

// Len counts the sessions.
func (m *Manager) Len() (count int) {
	for _, l := range m.ordered {
		if l.neighbor != nil {
			count++
		}
	}
	return count
}

// Links visits, in order of face, each neighbour; and with nil, each face that should have one, and why it does not.
func (m *Manager) Links(c plane.Exclusive, visit func(f *face.Face, n *Neighbor, problem string)) {
	for _, f := range c.Faces() {
		switch l := m.links[f.ID]; {
		case l != nil && l.neighbor != nil:
			visit(f, l.neighbor, "")
		case l == nil && !isConfigured(f):
		case !f.Up():
			visit(f, nil, "the face is down")
		case l != nil && l.problem != "":
			visit(f, nil, l.problem)
		default:
			visit(f, nil, "no router answers")
		}
	}
}
