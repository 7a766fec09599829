package adjacency

import (
	"bytes"
	"crypto/ecdh"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// identityLifetime is how long a verdict stands, so that an expired certificate ends a session.
const identityLifetime = 10 * time.Minute

// MaxNameSize bounds a router's encoded name.
const MaxNameSize = 255

func identityKeyword() ndn.Component { return ndn.Keyword("router") }

type ownIdentity struct {
	key  *ecdh.PrivateKey
	wire []byte
}

func newOwnIdentity(c plane.Exclusive, options *Options) (*ownIdentity, error) {
	var secret []byte
	for range 4 {
		secret = binary.BigEndian.AppendUint64(secret, options.Secret.Uint64())
	}
	key, err := ecdh.X25519().NewPrivateKey(secret)
	if err != nil {
		return nil, err
	}
	name := options.Name.Append(identityKeyword(), ndn.Number(ndn.TypeVersion, uint64(max(c.Wall().UnixMilli(), 0))))
	signer, err := options.Trust.Signer(c, options.Name)
	if err != nil {
		return nil, err
	}
	wire, err := (&ndn.Data{Name: name, Content: key.PublicKey().Bytes()}).Encode(signer)
	return &ownIdentity{key, wire}, err
}

// identity is a peer's.
type identity struct {
	name     ndn.Name
	public   *ecdh.PublicKey
	wire     []byte
	signed   cert.Signed
	key      *pairKey
	verified time.Duration
}

// parseIdentity reads Data named <router>/32=router/<version> that holds an X25519 key.
func parseIdentity(wire []byte) (*identity, error) {
	var data ndn.Data
	if err := data.Decode(wire); err != nil {
		return nil, err
	}
	name := data.Name.Prefix(-2)
	public, err := ecdh.X25519().NewPublicKey(data.Content)
	if err != nil || !data.Name.At(-2).Equal(identityKeyword()) || len(name) == 0 || len(name) > MaxNameSize {
		return nil, errors.New("the Data is not a router's identity")
	}
	return &identity{name: name, public: public, wire: wire, signed: cert.SignedData(&data).For(name)}, nil
}

// Intercept takes an Interest under Prefix off the packet path.
func (m *Manager) Intercept(w plane.Worker, p *plane.Packet) {
	f, l := p.Face, m.links[p.Face.ID]
	to, _ := ndn.ParseUint(ndn.Find(p.Interest.Parameters, typeTo))
	if !mayLeadToRouter(f) {
		w.Drop(f, drop.RoutingRefused)
	} else if l != nil && l.neighbor != nil && l.neighbor.local == to || m.admitStranger(w, f) {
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
	switch l := m.linkOn(f); {
	case l == nil || !f.Up():
		c.Drop(f, drop.RoutingRefused)
	case in.identity != nil && (l.peer == nil || !bytes.Equal(l.peer.wire, in.identity) || c.Now()-l.peer.verified > identityLifetime):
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
	case in.to == 0 && in.identity != nil:
		if l.hellos.Allow(c.Now(), m.options.ProbeInterval/4, 4) {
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
	case peer.name.Equal(m.options.Name):
		m.refuse(c, l, "it has this router's own name; give each router a name of its own")
		return
	case l.checking:
		return
	}
	finish := func(c plane.Exclusive, err error) {
		l.checking = false
		if err != nil {
			c.Drop(l.face, drop.RoutingRefused)
			m.refuse(c, l, fmt.Sprintf("%v is not trusted: %v", peer.name, err))
		} else if m.links[l.face.ID] == l && l.face.Up() {
			l.peer, peer.verified = peer, c.Now()
			m.dispatch(c, l, &in)
		}
	}
	l.checking = m.options.Trust.Verify(c, l.face.ID, peer.signed, func(c plane.Exclusive, err error) {
		if err != nil {
			finish(c, err)
			return
		}
		l.checking = c.Background(func(run func(plane.Task)) {
			secret, err := m.self.key.ECDH(peer.public)
			peer.key = newPairKey(sha256.Sum256(append([]byte("fwd routing"), secret...)))
			run(func(c plane.Exclusive) { finish(c, err) })
		})
	})
}

func (m *Manager) recheck(c plane.Exclusive, l *link) {
	n := l.neighbor
	n.peer.verified = c.Now()
	m.options.Trust.Verify(c, l.face.ID, n.peer.signed, func(c plane.Exclusive, err error) {
		if err != nil && !errors.Is(err, cert.ErrUnavailable) && n.Up() {
			l.peer = nil
			m.endSession(c, l, fmt.Sprintf("it is no longer trusted: %v", err))
		}
	})
}
