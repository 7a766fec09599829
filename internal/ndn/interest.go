package ndn

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"slices"
	"time"
)

// DefaultLifetime applies to an Interest that states none.
const DefaultLifetime = 4 * time.Second

// Interest is a request for Data. Decode fills it as a view of Wire; Encode
// builds Wire from its fields.
type Interest struct {
	Name           Name          // of the Data that is wanted
	ForwardingHint []byte        // Name elements; see Hints
	Parameters     []byte        // nil when absent
	SignatureInfo  []byte        // the element's value; see ParseSignatureInfo
	SignatureValue []byte        // nil when unsigned
	Wire           []byte        // the whole packet
	Lifetime       time.Duration // Encode takes 0 as DefaultLifetime
	Nonce          uint32        // tells copies of an Interest from retransmissions
	HopLimit       uint8         // how many more forwarders it may pass
	CanBePrefix    bool          // Data with a longer name will do
	MustBeFresh    bool          // stale Data in a cache will not do
	HasNonce       bool          // Nonce is set
	HasHopLimit    bool          // HopLimit is set

	// Offsets into Wire. An absent Nonce or HopLimit has the place where it would go.
	nonceAt, hopLimitAt, parametersAt, signatureAt uint16
}

// interestRank is an element's position in an Interest, or 0 if it has none.
func interestRank(typ uint64) int {
	switch typ {
	case TypeCanBePrefix:
		return 1
	case TypeMustBeFresh:
		return 2
	case TypeForwardingHint:
		return 3
	case TypeNonce:
		return rankNonce
	case TypeInterestLifetime:
		return 5
	case TypeHopLimit:
		return rankHopLimit
	case TypeApplicationParameters:
		return 7
	case TypeInterestSignatureInfo:
		return 8
	case TypeInterestSignatureValue:
		return 9
	}
	return 0
}

const rankNonce, rankHopLimit = 4, 6

// Decode reads one whole Interest.
func (i *Interest) Decode(wire []byte) error { return i.DecodeHashed(wire, nil) }

// DecodeHashed is Decode, and also sets hashed, unless it is nil, to the name.
func (i *Interest) DecodeHashed(wire []byte, hashed *HashedName) error {
	_, nameAt, at, err := openPacket(wire, TypeInterest, hashed)
	if err != nil {
		return err
	}
	if nameAt == at {
		return ErrBadName
	}
	*i = Interest{}
	i.Name, i.Wire, i.Lifetime, i.nonceAt, i.hopLimitAt = wire[nameAt:at:at], wire, DefaultLifetime, uint16(at), uint16(at)
	for last := 0; at < len(wire); {
		typ, start, end := locate(wire, at)
		switch rank := interestRank(typ); {
		case typ == 0:
			return ErrTruncated
		case rank > last:
			last = rank
			if rank < rankNonce {
				i.nonceAt = uint16(end)
			}
			if rank < rankHopLimit {
				i.hopLimitAt = uint16(end)
			}
			if !i.setField(typ, wire[start:end:end], uint16(at), uint16(end)) {
				return ErrBadField
			}
		case IsCritical(typ):
			return ErrCritical
		}
		at = end
	}
	return i.checkParameters()
}

// openPacket checks a packet's outer element and its name. It returns where the packet's value starts, and where the name's starts and ends.
func openPacket(wire []byte, want uint64, hashed *HashedName) (body, nameAt, nameEnd int, err error) {
	typ, body, end := locate(wire, 0)
	switch {
	case len(wire) > MaxPacketSize:
		return 0, 0, 0, ErrTooLarge
	case typ == 0:
		return 0, 0, 0, ErrTruncated
	case typ != want || end < len(wire):
		return 0, 0, 0, ErrWrongType
	}
	typ, nameAt, nameEnd = locate(wire, body)
	switch name := Name(wire[nameAt:nameEnd:nameEnd]); {
	case typ != TypeName:
		return 0, 0, 0, ErrMissing
	case hashed == nil && !name.Valid(), hashed != nil && !hashed.Set(name):
		return 0, 0, 0, ErrBadName
	case hashed != nil:
		hashed.noteRun()
	}
	return body, nameAt, nameEnd, nil
}

func (i *Interest) setField(typ uint64, value []byte, start, end uint16) (valid bool) {
	switch typ {
	case TypeCanBePrefix:
		i.CanBePrefix = true
		return len(value) == 0
	case TypeMustBeFresh:
		i.MustBeFresh = true
		return len(value) == 0
	case TypeForwardingHint:
		i.ForwardingHint = value
		return validHint(value)
	case TypeNonce:
		if len(value) != 4 {
			return false
		}
		i.Nonce, i.HasNonce, i.nonceAt = binary.BigEndian.Uint32(value), true, end-4
	case TypeInterestLifetime:
		ms, ok := ParseUint(value)
		i.Lifetime = Milliseconds(ms)
		return ok
	case TypeHopLimit:
		if len(value) != 1 {
			return false
		}
		i.HopLimit, i.HasHopLimit, i.hopLimitAt = value[0], true, end-1
	case TypeApplicationParameters:
		i.Parameters, i.parametersAt = value, start
	case TypeInterestSignatureInfo:
		i.SignatureInfo = value
		return i.Parameters != nil
	case TypeInterestSignatureValue:
		i.SignatureValue, i.signatureAt = value, start
		return i.SignatureInfo != nil
	}
	return true
}

// checkParameters requires one matching digest component with parameters, and none without.
func (i *Interest) checkParameters() error {
	if i.Parameters == nil && (len(i.Name) < 2+sha256.Size || !bytes.Contains(i.Name, []byte{TypeParametersDigest, sha256.Size})) {
		return nil
	}
	var digest []byte
	for typ, value := range Elements(i.Name) {
		if typ == TypeParametersDigest {
			if digest != nil || i.Parameters == nil {
				return ErrBadDigest
			}
			digest = value
		}
	}
	if i.Parameters != nil {
		if sum := sha256.Sum256(i.Wire[i.parametersAt:]); !bytes.Equal(sum[:], digest) {
			return ErrBadDigest
		}
	}
	return nil
}

func validHint(hint []byte) bool {
	for typ, value := range Elements(hint) {
		if name := hintName(typ, value); name != nil && !name.Valid() || name == nil && IsCritical(typ) {
			return false
		}
	}
	return WellFormed(hint)
}

func hintName(typ uint64, value []byte) Name {
	switch typ {
	case TypeName:
		return value
	case typeDelegation:
		return Find(value, TypeName)
	}
	return nil
}

// Hints yields the names of the ForwardingHint, most preferred first.
func (i *Interest) Hints() iter.Seq[Name] {
	return func(yield func(Name) bool) {
		for typ, value := range Elements(i.ForwardingHint) {
			if name := hintName(typ, value); name != nil && !yield(name) {
				return
			}
		}
	}
}

// Encode builds the packet, adding the parameters digest to Name if one is due,
// and leaves i as a view of it. A signer, unless nil, makes it a signed Interest.
func (i *Interest) Encode(signer Signer) ([]byte, error) {
	name, tail, err := i.encodeParameters(signer)
	if err != nil {
		return nil, err
	}
	body := AppendTLV(make([]byte, 0, len(name)+32), TypeName, name)
	if i.CanBePrefix {
		body = AppendTLV(body, TypeCanBePrefix)
	}
	if i.MustBeFresh {
		body = AppendTLV(body, TypeMustBeFresh)
	}
	if len(i.ForwardingHint) > 0 {
		body = AppendTLV(body, TypeForwardingHint, i.ForwardingHint)
	}
	if i.HasNonce || i.Nonce != 0 {
		body = binary.BigEndian.AppendUint32(append(body, TypeNonce, 4), i.Nonce)
	}
	if i.Lifetime > 0 && i.Lifetime != DefaultLifetime {
		body = AppendUint(body, TypeInterestLifetime, uint64(i.Lifetime.Milliseconds()))
	}
	if i.HasHopLimit {
		body = append(body, TypeHopLimit, 1, i.HopLimit)
	}
	wire := AppendTLV(make([]byte, 0, len(body)+len(tail)+4), TypeInterest, body, tail)
	return wire, i.Decode(wire)
}

func (i *Interest) encodeParameters(signer Signer) (name Name, tail []byte, err error) {
	if i.Parameters == nil && signer == nil {
		return i.Name, nil, nil
	}
	name, tail = withoutParametersDigest(i.Name), TLV(TypeApplicationParameters, i.Parameters)
	if signer != nil {
		tail = AppendTLV(tail, TypeInterestSignatureInfo, signer.SignatureInfo().Encode())
		signature, err := signer.Sign(slices.Concat([]byte(name), tail))
		if err != nil {
			return nil, nil, err
		}
		tail = AppendTLV(tail, TypeInterestSignatureValue, signature)
	}
	digest := sha256.Sum256(tail)
	return AppendTLV(name, TypeParametersDigest, digest[:]), tail, nil
}

func withoutParametersDigest(name Name) (stripped Name) {
	for typ, value := range Elements(name) {
		if typ != TypeParametersDigest {
			stripped = AppendTLV(stripped, typ, value)
		}
	}
	return stripped
}

// SignedBytes returns what the signature of a signed Interest covers, or nil.
func (i *Interest) SignedBytes() []byte {
	if i.SignatureValue == nil {
		return nil
	}
	return append(withoutParametersDigest(i.Name), i.Wire[i.parametersAt:i.signatureAt]...)
}

// Matches reports whether the Data's name answers the Interest. Freshness is a cache's concern.
func (i *Interest) Matches(data *Data) bool {
	if data.Name.Equal(i.Name) || i.CanBePrefix && data.Name.HasPrefix(i.Name) {
		return true
	}
	return len(i.Name) == len(data.Name)+2+sha256.Size && i.Name.Equal(data.FullName())
}
