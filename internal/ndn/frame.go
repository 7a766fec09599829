package ndn

import (
	"encoding/binary"
	"slices"
	"strconv"
)

// MaxPitTokenSize is the longest PIT token, in bytes.
const MaxPitTokenSize = 32

// NackReason says why an Interest was refused. A lower reason is less severe,
// except NackUnspecified, the most severe.
type NackReason uint8

// The reasons of NDNLPv2.
const (
	NackUnspecified NackReason = 0
	NackCongestion  NackReason = 50
	NackDuplicate   NackReason = 100
	NackNoRoute     NackReason = 150
)

func (r NackReason) String() string {
	switch r {
	case NackUnspecified:
		return "None"
	case NackCongestion:
		return "Congestion"
	case NackDuplicate:
		return "Duplicate"
	case NackNoRoute:
		return "NoRoute"
	}
	return strconv.Itoa(int(r))
}

// LessSevere reports whether r is less severe than other.
func (r NackReason) LessSevere(other NackReason) bool {
	return r != NackUnspecified && (other == NackUnspecified || r < other)
}

// Headers are the link headers that belong to a network packet. A fragmented
// packet carries them on its first fragment.
type Headers struct {
	PitToken       []byte     // opaque; an answer carries its Interest's back
	Announcement   []byte     // a whole Data packet
	Extensions     []byte     // fwd's own headers: whole elements, in rising order of type
	NextHopFaceID  uint64     // the face to send an Interest to; needs local fields
	IncomingFaceID uint64     // the face that the packet came on; needs local fields
	CongestionMark uint64     // above 0 if a queue on the way was long
	Nack           bool       // the packet is a refused Interest
	NackReason     NackReason // why
	NoCache        bool       // the Data is not to be cached
	NonDiscovery   bool       // self-learning must not flood the Interest
}

// Empty reports whether a packet with these headers can go without an LpPacket.
func (h *Headers) Empty() bool { return len(h.PitToken) == 0 && AtMostToken(h) }

// AtMostToken reports whether there is no header but for a PIT token.
func AtMostToken(h *Headers) bool {
	return len(h.Announcement)|len(h.Extensions) == 0 &&
		h.NextHopFaceID|h.IncomingFaceID|h.CongestionMark == 0 && !h.Nack && !h.NoCache && !h.NonDiscovery
}

// Extension returns the value of one of fwd's own headers, or nil.
func (h *Headers) Extension(typ uint64) []byte { return Find(h.Extensions, typ) }

// Clone returns a copy that outlives the frame that h points into.
func (h *Headers) Clone() Headers {
	clone := *h
	clone.PitToken = slices.Clone(h.PitToken)
	clone.Announcement = slices.Clone(h.Announcement)
	clone.Extensions = slices.Clone(h.Extensions)
	return clone
}

// Frame is what a link carries: an LpPacket, or a bare Interest or Data.
type Frame struct {
	Headers
	Fragment      []byte // empty in an idle frame
	Acks          []byte // whole Ack elements
	Sequence      uint64
	TxSequence    uint64
	FragIndex     uint64
	FragCount     uint64 // 0 and 1 both mean that the packet is whole
	HasSequence   bool
	HasTxSequence bool
}

// Decode reads the first element of wire; what follows is link padding.
func (f *Frame) Decode(wire []byte) error {
	typ, at, frameEnd := locate(wire, 0)
	*f = Frame{}
	switch typ {
	case TypeInterest, TypeData:
		f.Fragment = wire[:frameEnd]
		return nil
	case TypeLpPacket:
		return f.decodeFields(wire[:frameEnd:frameEnd], at)
	case 0:
		return ErrTruncated
	}
	return ErrWrongType
}

func (f *Frame) decodeFields(wire []byte, at int) error {
	for at < len(wire) {
		typ, start, end := locate(wire, at)
		ok := true
		switch {
		case typ == 0:
			return ErrTruncated
		case typ == TypeFragment:
			f.Fragment, ok = wire[start:end:end], end == len(wire)
		case typ == TypeAck:
			if end-start != 8 {
				return ErrBadField
			}
			f.Acks, ok = extendRun(f.Acks, wire[at:end])
		case typ >= firstExtension && typ <= lastExtension && typ%4 == 0:
			f.Extensions, ok = extendRun(f.Extensions, wire[at:end])
		default:
			if err := f.setField(typ, wire[start:end:end]); err != nil {
				return err
			}
		}
		if !ok {
			return ErrCritical
		}
		at = end
	}
	if f.FragIndex >= max(f.FragCount, 1) || f.FragCount > 1 && !f.HasSequence {
		return ErrBadField
	}
	return nil
}

// extendRun stretches run, an earlier part of the same buffer, over an
// element. The two must touch: a run is sent on
// as it is, and would carry along whatever header lay between.
func extendRun(run, element []byte) (longer []byte, touches bool) {
	if run == nil {
		run = element[:0]
	}
	if cap(run)-len(run) != cap(element) {
		return nil, false
	}
	return run[:len(run)+len(element)], true
}

func (f *Frame) setField(typ uint64, value []byte) error {
	ok := true
	switch typ {
	case TypeSequence:
		f.Sequence, ok = ParseUint(value)
		f.HasSequence = true
	case TypeFragIndex:
		f.FragIndex, ok = ParseUint(value)
	case TypeFragCount:
		f.FragCount, ok = ParseUint(value)
		ok = ok && f.FragCount > 0
	case TypePitToken:
		f.PitToken, ok = value, len(value) >= 1 && len(value) <= MaxPitTokenSize
	case TypeNack:
		f.Nack, ok = true, WellFormed(value)
		if reason, _ := ParseUint(Find(value, TypeNackReason)); reason <= 255 {
			f.NackReason = NackReason(reason)
		}
	case TypeNextHopFaceID:
		f.NextHopFaceID, ok = ParseUint(value)
	case TypeIncomingFaceID:
		f.IncomingFaceID, ok = ParseUint(value)
	case TypeCachePolicy:
		policy, _ := ParseUint(Find(value, TypeCachePolicyType))
		f.NoCache, ok = true, policy == cachePolicyNoCache
	case TypeCongestionMark:
		f.CongestionMark, ok = ParseUint(value)
	case TypeTxSequence:
		f.TxSequence, ok = ParseUint(value)
		f.HasTxSequence = true
	case TypeNonDiscovery:
		f.NonDiscovery = true
	case TypePrefixAnnouncement:
		f.Announcement = value
	default:
		if ignorable := typ >= 800 && typ <= 959 && typ%4 == 0; !ignorable {
			return ErrCritical
		}
	}
	if !ok {
		return ErrBadField
	}
	return nil
}

const cachePolicyNoCache = 1

// Append appends the frame to b.
func (f *Frame) Append(b []byte) []byte { return append(f.AppendHead(b), f.Fragment...) }

// AppendHead appends all of the frame that comes before the bytes of Fragment:
// nothing, if the packet can go bare.
func (f *Frame) AppendHead(b []byte) []byte {
	if f.Empty() && len(f.Fragment) > 0 && f.FragCount <= 1 && !f.HasSequence && !f.HasTxSequence && len(f.Acks) == 0 {
		return b
	}
	// The length comes before the fields, and their size is not yet known. It is usually as wide as the fragment's.
	start := len(b)
	b = AppendHeader(b, TypeLpPacket, len(f.Fragment))
	fields := len(b)
	b = f.appendFields(b)
	if len(f.Fragment) > 0 {
		b = AppendHeader(b, TypeFragment, len(f.Fragment))
	}
	length := len(b) - fields + len(f.Fragment)
	if wider := VarSize(uint64(length)) - VarSize(uint64(len(f.Fragment))); wider > 0 {
		b = slices.Insert(b, fields, (&[8]byte{})[:wider]...)
	}
	AppendHeader(b[:start], TypeLpPacket, length)
	return b
}

// AppendTokenHead is AppendHead for a whole packet whose only header is a PIT token, as most have that have any.
func AppendTokenHead(b, token []byte, packetSize int) []byte {
	b = AppendVar(append(b, TypeLpPacket), uint64(3+len(token)+VarSize(uint64(packetSize))+packetSize))
	b = append(append(b, TypePitToken, byte(len(token))), token...)
	return AppendVar(append(b, TypeFragment), uint64(packetSize))
}

func (f *Frame) appendFields(b []byte) []byte {
	if f.HasSequence {
		b = AppendSequence(b, TypeSequence, f.Sequence)
	}
	if f.FragCount > 1 {
		b = AppendUint(AppendUint(b, TypeFragIndex, f.FragIndex), TypeFragCount, f.FragCount)
	}
	if len(f.PitToken) > 0 {
		b = AppendTLV(b, TypePitToken, f.PitToken)
	}
	var inner [8]byte
	if f.Nack && f.NackReason == NackUnspecified {
		b = AppendTLV(b, TypeNack)
	} else if f.Nack {
		b = AppendTLV(b, TypeNack, AppendUint(inner[:0], TypeNackReason, uint64(f.NackReason)))
	}
	if f.IncomingFaceID != 0 {
		b = AppendUint(b, TypeIncomingFaceID, f.IncomingFaceID)
	}
	if f.NextHopFaceID != 0 {
		b = AppendUint(b, TypeNextHopFaceID, f.NextHopFaceID)
	}
	if f.NoCache {
		b = AppendTLV(b, TypeCachePolicy, AppendUint(inner[:0], TypeCachePolicyType, cachePolicyNoCache))
	}
	if f.CongestionMark != 0 {
		b = AppendUint(b, TypeCongestionMark, f.CongestionMark)
	}
	b = append(b, f.Acks...)
	if f.HasTxSequence {
		b = AppendSequence(b, TypeTxSequence, f.TxSequence)
	}
	if f.NonDiscovery {
		b = AppendTLV(b, TypeNonDiscovery)
	}
	if len(f.Announcement) > 0 {
		b = AppendTLV(b, TypePrefixAnnouncement, f.Announcement)
	}
	return append(b, f.Extensions...)
}

// AppendSequence appends a Sequence, TxSequence or Ack, whose value is always 8 bytes.
func AppendSequence(b []byte, typ, sequence uint64) []byte {
	return binary.BigEndian.AppendUint64(AppendHeader(b, typ, 8), sequence)
}

// SplitStream returns the size of the frame at the start of a byte stream, or 0
// while it is incomplete. After an error the stream cannot be read any further.
func SplitStream(stream []byte) (size int, err error) {
	_, length, header := ReadHeader(stream)
	switch {
	case header == 0:
		return 0, nil
	case length > uint64(MaxFrameSize-header):
		return 0, ErrTooLarge
	case header+int(length) > len(stream):
		return 0, nil
	}
	return header + int(length), nil
}
