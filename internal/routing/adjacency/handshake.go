package adjacency

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// Intercept takes an Interest under Prefix off the packet path.
func (m *Manager) Intercept(w plane.Worker, p *plane.Packet) {
	f, l := p.Face, m.links[p.Face.ID]
	m.options.Liveness.SetAside(f)
	to, _ := ndn.ParseUint(ndn.Find(p.Interest.Parameters, typeTo))
	if !mayLeadToRouter(f) {
		w.Drop(f, drop.RoutingRefused)
	} else if l != nil && l.neighbor != nil && l.neighbor.local == to || m.admitStranger(w, p) {
		wire := slices.Clone(p.Interest.Wire)
		w.Post(func(c plane.Exclusive) { m.receive(c, f, wire) })
	}
}

func (m *Manager) receive(c plane.Exclusive, f *face.Face, wire []byte) {
	var in message
	if in.decode(wire) != nil {
		c.Drop(f, drop.MalformedPacket)
		return
	}
	m.Counts.Received++
	switch l := m.linkOn(c, f); {
	case l == nil || !f.Up():
		c.Drop(f, drop.RoutingRefused)
	case in.identity != nil && (l.peer == nil || !bytes.Equal(l.peer.wire, in.identity)):
		m.checkIdentity(c, l, in)
	default:
		m.dispatch(c, l, &in)
	}
}

// dispatch acts on a message whose identity, if it has one, is the link's peer.
func (m *Manager) dispatch(c plane.Exclusive, l *link, in *message) {
	n := l.neighbor
	switch {
	case n != nil && in.from == n.remote && in.identity != nil: // a late part of this session's handshake
	case n != nil && in.from == n.remote && in.to == n.local && n.peer.key.verifies(in):
		m.receiveInSession(c, n, in)
	case in.refusal != 0:
		if in.to == l.offered && n == nil {
			m.hearRefusal(c, l, refusal(in.refusal))
		}
	case in.to == 0 && in.identity != nil:
		if l.hellos.Allow(c.Now(), m.options.ProbeInterval/4, 4) && (n != nil || m.admit(c, l, in)) {
			m.send(c, l.face, &message{from: l.offered, to: in.from, identity: m.self.wire}, l.peer.key)
		}
	case in.to == l.offered && l.peer != nil && l.peer.key.verifies(in):
		// Only now has the peer shown that it holds the key, and that this is no replay.
		if m.beginSession(c, l, in) && in.identity == nil {
			m.receiveInSession(c, l.neighbor, in)
		}
	default:
		c.Drop(l.face, drop.RoutingRefused)
	}
}

func (m *Manager) hello(c plane.Exclusive, l *link) {
	l.heard.Store(true)
	if l.hellos.Allow(c.Now(), m.options.ProbeInterval/4, 4) {
		m.send(c, l.face, &message{from: l.offered, identity: m.self.wire}, nil)
	}
}

// checkIdentity verifies a new identity, one at a time on each link, and then dispatches its message.
func (m *Manager) checkIdentity(c plane.Exclusive, l *link, in message) {
	peer, err := parseIdentity(in.identity)
	switch {
	case err != nil:
		c.Drop(l.face, drop.MalformedPacket)
		return
	case peer.instance == m.self.instance:
		l.problem = "the link leads back to this router"
		return
	case l.checking:
		return
	}
	finish := func(c plane.Exclusive, err error) {
		l.checking = false
		if err == nil {
			err = m.options.Trust.Stands(c, peer.chain)
		}
		switch {
		case m.links[l.face.ID] != l || !l.face.Up():
		case err != nil:
			c.Drop(l.face, drop.RoutingRefused)
			m.refuse(c, l, &in, refusalFor(err), fmt.Sprintf("%v is not trusted: %v", peer.name, err))
		case peer.name.Equal(m.options.Name):
			l.twin = true
			m.refuse(c, l, &in, refusedName, fmt.Sprintf("it has this router's own name, %v; give each router a name of its own", peer.name))
		default:
			l.peer = peer
			m.dispatch(c, l, &in)
		}
	}
	l.checking = m.options.Trust.VerifyOffered(c, l.face.ID, peer.signed, peer.offered, func(c plane.Exclusive, chain cert.Trusted, err error) {
		if err != nil {
			finish(c, err)
			return
		}
		peer.chain = chain
		l.checking = c.Background(func(run func(plane.Task)) {
			secret, err := m.self.key.ECDH(peer.public)
			peer.key = newPairKey(sha256.Sum256(append([]byte("fwd routing"), secret...)))
			run(func(c plane.Exclusive) { finish(c, err) })
		})
	})
}
