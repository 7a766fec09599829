package adjacency

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"

	"ndnfwd/internal/ndn"
)

// Prefix is the name of routing's Interests, before their parameters digest.
const Prefix = "\x08\x08localhop\x08\x03fwd\x08\x07routing"

// The elements of a message's ApplicationParameters.
const (
	typeFrom     = 129
	typeTo       = 131
	typeCost     = 133
	typeIdentity = 135
	typeNumber   = 137
	typeAck      = 139
	typePayload  = 141

	// These are even, so that routers of the first protocol pass over them.
	typeVersion = 130
	typeHeld    = 132
	typeRefusal = 134
	typeLate    = 136
	typeRenewal = 142 // at the start of a payload
)

// extendedVersion is this protocol's number. The first one tells none.
const extendedVersion = 2

// MaxCost bounds a link's cost.
const MaxCost = 1 << 20

// message is one Interest. Fields that are zero are left out.
type message struct {
	from, to      uint64 // session IDs
	cost, version uint64 // while the sender has had no message
	identity      []byte // in a hello and its answer
	number, ack   uint64
	// In microseconds: since this message was first sent, and since the first copy of message ack came or would have come.
	late, held uint64
	payload    []byte
	refusal    uint64

	interest ndn.Interest
}

type numberField struct {
	typ   uint64
	value *uint64
}

func (m *message) numbers() [9]numberField {
	return [...]numberField{{typeFrom, &m.from}, {typeTo, &m.to}, {typeCost, &m.cost}, {typeNumber, &m.number}, {typeAck, &m.ack},
		{typeVersion, &m.version}, {typeLate, &m.late}, {typeHeld, &m.held}, {typeRefusal, &m.refusal}}
}

// encode signs the message, unless the key is nil.
func (m *message) encode(nonce uint32, key *pairKey) ([]byte, error) {
	b := make([]byte, 0, 48+len(m.identity)+len(m.payload))
	for _, field := range m.numbers() {
		if *field.value != 0 {
			b = ndn.AppendUint(b, field.typ, *field.value)
		}
	}
	if len(m.identity) > 0 {
		b = ndn.AppendTLV(b, typeIdentity, m.identity)
	}
	if len(m.payload) > 0 {
		b = ndn.AppendTLV(b, typePayload, m.payload)
	}
	m.interest = ndn.Interest{Name: ndn.Name(Prefix), Parameters: b, Nonce: nonce, HasNonce: true}
	if key == nil {
		return m.interest.Encode(nil)
	}
	return m.interest.Encode(key)
}

func (m *message) decode(wire []byte) error {
	if err := m.interest.Decode(wire); err != nil {
		return err
	}
	numbers := m.numbers()
	for typ, value := range ndn.Elements(m.interest.Parameters) {
		known := true
		switch typ {
		case typeIdentity:
			m.identity = value
		case typePayload:
			m.payload = value
		default:
			known = !ndn.IsCritical(typ)
			for _, field := range numbers {
				if field.typ == typ {
					*field.value, known = ndn.ParseUint(value)
				}
			}
		}
		if !known {
			return ndn.ErrBadField
		}
	}
	if m.from == 0 || m.cost > MaxCost || !ndn.WellFormed(m.interest.Parameters) {
		return ndn.ErrBadField
	}
	return nil
}

// pairKey is the HMAC key of two routers. It is an ndn.Signer, for the control plane alone.
type pairKey struct{ mac hash.Hash }

func newPairKey(secret [sha256.Size]byte) *pairKey { return &pairKey{hmac.New(sha256.New, secret[:])} }

func (*pairKey) SignatureInfo() ndn.SignatureInfo {
	return ndn.SignatureInfo{Type: ndn.SignatureHMAC, KeyName: ndn.Name(Prefix)}
}

func (k *pairKey) Sign(signed []byte) ([]byte, error) {
	k.mac.Reset()
	k.mac.Write(signed)
	return k.mac.Sum(nil), nil
}

func (k *pairKey) verifies(m *message) bool {
	want, _ := k.Sign(m.interest.SignedBytes())
	return hmac.Equal(want, m.interest.SignatureValue)
}
