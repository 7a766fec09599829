package adjacency

import (
	"bytes"
	"crypto/ecdh"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// MaxNameSize bounds a router's encoded name.
const MaxNameSize = 255

const (
	// grace is how long a session outlasts its chain, while the peer's latest certificate is checked.
	grace          = 750 * time.Millisecond
	maxRenewalSize = 6000
)

func identityKeyword() ndn.Component { return ndn.Keyword("router") }

// instanceOf tells one start of a router from every other.
func instanceOf(public *ecdh.PublicKey) uint64 { return binary.BigEndian.Uint64(public.Bytes()) }

// ownIdentity keeps its X25519 key, and so its sessions, when it is signed again.
type ownIdentity struct {
	key          *ecdh.PrivateKey
	instance     uint64
	wire         []byte
	certificates []byte        // the signer's chain
	freshUntil   time.Duration // a handshake may still have the identity before it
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
	own := &ownIdentity{key: key, instance: instanceOf(key.PublicKey())}
	_, err = own.sign(c, options)
	return own, err
}

// sign signs the identity if the router's key or certificates have changed. A key that is not valid now will do: the clock may be wrong.
func (own *ownIdentity) sign(c plane.Exclusive, options *Options) (changed bool, err error) {
	signer, chain, err := options.Trust.CredentialFor(c, options.Name)
	if signer == nil {
		return false, err
	}
	certificates := cert.Bundle(nil, chain)
	if own.wire != nil && bytes.Equal(certificates, own.certificates) {
		return false, nil
	}
	name := options.Name.Append(identityKeyword(), ndn.Number(ndn.TypeVersion, uint64(max(c.Wall().UnixMilli(), 0))))
	wire, err := (&ndn.Data{Name: name, Content: own.key.PublicKey().Bytes()}).Encode(signer)
	if err != nil {
		return false, err
	}
	own.wire, own.certificates = wire, certificates
	return true, nil
}

// Instance is a number that is new at each start of the router.
func (m *Manager) Instance() uint64 { return m.self.instance }

// Instance is the neighbour's.
func (n *Neighbor) Instance() uint64 { return n.peer.instance }

// renew tells each neighbour of a new key, in its session.
func (m *Manager) renew(c plane.Exclusive) {
	if changed, _ := m.self.sign(c, &m.options); !changed { // settings without a key are refused before they get here
		return
	}
	c.Log().Info("the router signs with a new certificate", zap.Stringer("router", m.options.Name))
	m.self.freshUntil = c.Now() + patience
	for _, l := range m.ordered {
		if l.neighbor != nil {
			l.neighbor.owesRenewal = true
			m.Flush(c, l.neighbor)
		}
	}
}

// takeRenewal returns the start of a payload.
func (m *Manager) takeRenewal(n *Neighbor) []byte {
	if !n.owesRenewal {
		return nil
	}
	n.owesRenewal = false
	if len(m.self.wire)+len(m.self.certificates) > maxRenewalSize {
		return ndn.TLV(typeRenewal, m.self.wire)
	}
	return ndn.TLV(typeRenewal, m.self.wire, m.self.certificates)
}

// identity is a peer's.
type identity struct {
	name     ndn.Name
	public   *ecdh.PublicKey
	instance uint64
	wire     []byte
	signed   cert.Signed
	offered  []*cert.Certificate // that came with it

	// Once it is verified.
	chain cert.Trusted
	key   *pairKey
}

// parseIdentity reads Data named <router>/32=router/<version> that holds an X25519 key, and any certificates after it.
func parseIdentity(wire []byte) (*identity, error) {
	var data ndn.Data
	packet, offered, err := cert.ParseBundle(wire)
	if err == nil {
		err = data.Decode(packet)
	}
	if err != nil {
		return nil, err
	}
	name := data.Name.Prefix(-2)
	public, err := ecdh.X25519().NewPublicKey(data.Content)
	if err != nil || !data.Name.At(-2).Equal(identityKeyword()) || len(name) == 0 || len(name) > MaxNameSize {
		return nil, errors.New("the Data is not a router's identity")
	}
	return &identity{name: name, public: public, instance: instanceOf(public), wire: wire, signed: cert.SignedData(&data).For(name), offered: offered}, nil
}

// proof is what a session's trust rests on.
type proof struct {
	latest    *identity // as the peer last signed it
	unproved  bool      // latest has not passed, so the session rests on an earlier one
	verifying bool
	doubt     *plane.Timer // ends the session, whose chain has fallen
}

func (m *Manager) hearRenewal(c plane.Exclusive, n *Neighbor, payload []byte) {
	typ, value, _, ok := ndn.Next(payload)
	if !ok || typ != typeRenewal {
		return
	}
	renewed, err := parseIdentity(slices.Clone(value))
	if err != nil || !renewed.name.Equal(n.Name) || !renewed.public.Equal(n.peer.public) {
		c.Drop(n.Face, drop.MalformedPacket)
		return
	}
	n.latest, n.unproved = renewed, true
	m.reverify(c, n)
}

func (m *Manager) reverify(c plane.Exclusive, n *Neighbor) {
	if n.verifying {
		return
	}
	asked := n.latest
	n.verifying = m.options.Trust.VerifyOffered(c, n.Face.ID, asked.signed, asked.offered, func(c plane.Exclusive, chain cert.Trusted, err error) {
		n.verifying = false
		switch {
		case !n.Up():
		case asked != n.latest:
			m.reverify(c, n)
		case err == nil:
			n.Chain, n.unproved = chain, false
			n.doubt.Stop()
			m.protocol.NeighborChanged(c, n)
		case n.doubt.Pending():
			m.dismissIfFallen(c, n)
		default:
			m.warn(c, n.link, fmt.Sprintf("the new certificate of %v is not trusted, so its session ends with the old one: %v", n.Name, err))
		}
	})
}

// trustNarrowed ends the sessions that no longer rest on anything. A peer whose
// certificate has been renewed may not have said so, so each is asked once more.
func (m *Manager) trustNarrowed(c plane.Exclusive) {
	m.renew(c)
	for _, l := range m.ordered {
		if l.peer != nil && m.options.Trust.Stands(c, l.peer.chain) != nil {
			l.peer = nil
		}
		if n := l.neighbor; n != nil && !n.doubt.Pending() && m.options.Trust.Stands(c, n.Chain) != nil {
			n.doubt = c.After(grace, func(c plane.Exclusive) { m.dismissIfFallen(c, n) })
			m.reverify(c, n)
		}
	}
}

func (m *Manager) dismissIfFallen(c plane.Exclusive, n *Neighbor) {
	err := m.options.Trust.Stands(c, n.Chain)
	if err == nil {
		return
	}
	why := fmt.Sprintf("%v is no longer trusted: %v", n.Name, err)
	m.send(c, n.Face, &message{from: n.local, to: n.remote, ack: n.delivered, refusal: uint64(refusalFor(err))}, n.peer.key)
	m.warn(c, n.link, why)
	m.endSession(c, n.link, why)
}
