package ndn

import "encoding/binary"

// A forwarder changes an Interest in these ways only, and keeps every other
// byte, unknown elements included. The Append methods return a new packet for
// the caller to decode.

// SetNonce overwrites the nonce in Wire. The Interest must have one.
func (i *Interest) SetNonce(nonce uint32) {
	i.Nonce = nonce
	binary.BigEndian.PutUint32(i.Wire[i.nonceAt:], nonce)
}

// SetHopLimit overwrites the hop limit in Wire. The Interest must have one.
func (i *Interest) SetHopLimit(limit uint8) {
	i.HopLimit = limit
	i.Wire[i.hopLimitAt] = limit
}

// AppendWithNonce appends a copy, with a nonce, of an Interest that has none.
func (i *Interest) AppendWithNonce(b []byte, nonce uint32) []byte {
	element := [6]byte{TypeNonce, 4}
	binary.BigEndian.PutUint32(element[2:], nonce)
	return i.splice(b, int(i.nonceAt), int(i.nonceAt), element[:])
}

// AppendWithHopLimit appends a copy, with a hop limit, of an Interest that has none.
func (i *Interest) AppendWithHopLimit(b []byte, limit uint8) []byte {
	return i.splice(b, int(i.hopLimitAt), int(i.hopLimitAt), []byte{TypeHopLimit, 1, limit})
}

// AppendWithoutHint appends a copy that has no ForwardingHint.
func (i *Interest) AppendWithoutHint(b []byte) []byte {
	_, rest, _, _ := Next(i.Wire)
	for len(rest) > 0 {
		typ, _, after, _ := Next(rest)
		if typ == TypeForwardingHint {
			return i.splice(b, len(i.Wire)-len(rest), len(i.Wire)-len(after), nil)
		}
		rest = after
	}
	return append(b, i.Wire...)
}

func (i *Interest) splice(b []byte, from, to int, replacement []byte) []byte {
	_, _, header := ReadHeader(i.Wire)
	return AppendTLV(b, TypeInterest, i.Wire[header:from], replacement, i.Wire[to:])
}
