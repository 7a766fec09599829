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
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust"
)

// Protocol is what runs over the sessions.
type Protocol interface {
	HasRoomForNeighbor() bool
	NeighborUp(c plane.Exclusive, n *Neighbor)
	NeighborDown(c plane.Exclusive, n *Neighbor)
	// NeighborChanged says that its Cost, its Chain or whom it ReachesDirectly may be different.
	NeighborChanged(c plane.Exclusive, n *Neighbor)
	// Fill appends what waits for a neighbour, until it has about PayloadSize bytes. The message will have this number.
	Fill(c plane.Exclusive, n *Neighbor, payload []byte, number uint64) []byte
	// Acknowledged says that a neighbour has taken in all messages up to a number.
	Acknowledged(c plane.Exclusive, n *Neighbor, number uint64)
	// Deliver is given each payload once, in order, and reports whether the sender waits for the acknowledgement.
	Deliver(c plane.Exclusive, n *Neighbor, payload []byte) (urgent bool)
}

// Liveness is the detection of failed links; see bfd.Monitor.
type Liveness interface {
	// Vouch hears whether a face's peer is known to live without any frame on that face.
	Vouch(c plane.Exclusive, f *face.Face, vouched bool)
	SendAside(c plane.Exclusive, f *face.Face, interest []byte)
	SetAside(f *face.Face)
}

// Options are fixed for a Manager's life.
type Options struct {
	Name          ndn.Name
	Trust         *trust.Service
	Secret        rand.Source // for the X25519 key and session IDs
	ProbeInterval time.Duration
	Discover      bool // on multi-access faces
	MaxNeighbors  int
	Cost          func(f *face.Face) uint64 // 0 if none is configured
	Liveness      Liveness
	MeasureDelay  bool // for the cost of a link that has none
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
	segments map[face.ID]*segment
	seats    quota.Quota // of sessions
	places   quota.Quota // of links that have none
	ticks    uint64
	warnings clock.RateLimit

	strangers trust.Throttle // of frames that have no session's ID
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
	owner    quota.Owner // of its place
	created  time.Duration
	sighting sighting
	segment  *segment  // of the sighting, or nil
	offered  uint64    // our ID for the next session
	peer     *identity // the last that verified
	checking bool
	hellos   clock.RateLimit
	neighbor *Neighbor // nil without a session
	problem  string    // why there is none
	refusal  refusal   // the peer's reason
	twin     bool      // the peer has our name

	heard, asked atomic.Bool // since the last tick: a sign of life, and a probe that wants one
	missed       int
	standing
}

// Neighbor is one session. A router that restarts, or that a second link reaches, is another Neighbor.
type Neighbor struct {
	Name  ndn.Name
	Face  *face.Face
	Cost  uint64       // the higher of what the two ends have configured, or else 1 or the delay
	Chain cert.Trusted // of its key; empty if anyone is trusted
	Owner quota.Owner
	// Extended is false for a router of the first protocol.
	Extended bool
	Since    time.Duration

	link          *link
	peer          *identity
	local, remote uint64 // session IDs
	promoted      bool   // the session has raised the standing of the face
	owesRenewal   bool
	gauge         *gauge // nil if the cost is fixed
	channel
	proof
}

// Up reports whether the session still lasts.
func (n *Neighbor) Up() bool { return n.link.neighbor == n }

// Session is a number that both ends of a session share.
func (n *Neighbor) Session() uint64 { return n.local ^ n.remote }

// Start begins to look for neighbours. Pass the Interests under Prefix to Intercept.
func Start(c plane.Exclusive, options Options, protocol Protocol) (*Manager, error) {
	self, err := newOwnIdentity(c, &options)
	if err != nil {
		return nil, err
	}
	m := &Manager{options: options, protocol: protocol, self: self,
		links: map[face.ID]*link{}, found: map[sighting]*link{}, segments: map[face.ID]*segment{}}
	m.seats.Limit.Entries = options.MaxNeighbors
	m.places.Limit.Entries = placesPerNeighbor * max(options.MaxNeighbors, 16)
	options.Trust.Watch(m.trustNarrowed)
	c.Observe(m)
	// Routers that start together should not probe together.
	c.After(time.Duration(c.Rand().Int64N(int64(options.ProbeInterval))), m.tick)
	return m, nil
}

func (m *Manager) newSessionID() uint64 { return m.options.Secret.Uint64() | 1<<63 }

func (m *Manager) beginSession(c plane.Exclusive, l *link, first *message) bool {
	m.endSession(c, l, "it began a new session")
	if !m.admit(c, l, first) {
		return false
	}
	n := &Neighbor{Name: l.peer.name, Face: l.face, Chain: l.peer.chain, Owner: l.holder(),
		Extended: first.version >= extendedVersion, Since: c.Now(),
		link: l, peer: l.peer, local: l.offered, remote: first.from, owesRenewal: c.Now() < m.self.freshUntil,
		channel: channel{window: firstWindow, owesNumber: true}, // the first message completes the handshake
		proof:   proof{latest: l.peer}}
	n.Cost, n.gauge = m.linkCost(l, first)
	m.seat(n)
	l.neighbor, l.offered, l.missed = n, m.newSessionID(), 0
	l.problem, l.refusal, l.twin = "", 0, false
	l.standing.reset()
	m.survey(l.segment)
	m.Counts.Established++
	c.Log().Info("routing neighbor up", zap.Stringer("router", n.Name), zap.Uint32("face", n.Face.ID), zap.Uint64("cost", n.Cost%Unmeasured))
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
	for _, timer := range []*plane.Timer{n.resend, n.flush, n.delayedAck, n.doubt} {
		timer.Stop()
	}
	m.agree(c, l, false)
	l.standing.reset()
	m.unseat(n)
	m.survey(l.segment)
	c.Log().Info("routing neighbor down", zap.Stringer("router", n.Name), zap.Uint32("face", n.Face.ID), zap.String("reason", why))
	m.protocol.NeighborDown(c, n)
}

// HasTwin reports whether an adjacent router has this one's name.
func (m *Manager) HasTwin() bool {
	return slices.ContainsFunc(m.ordered, func(l *link) bool { return l.twin })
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
		case l != nil && l.explain() != "":
			visit(f, nil, l.explain())
		default:
			visit(f, nil, "no router answers")
		}
	}
}
