// Package ndn encodes and decodes NDN v0.3 and NDNLPv2.
//
// Decoding copies and allocates nothing: a decoded packet is a view whose
// slices point into the bytes that it was decoded from.
package ndn

import (
	"encoding/binary"
	"errors"
	"iter"
	"math"
	"time"
)

// MaxPacketSize is the largest Interest or Data, in bytes.
const MaxPacketSize = 8800

// MaxFrameSize is the largest frame: a full packet and its link headers, of
// which a prefix announcement may itself be a full packet.
const MaxFrameSize = 2*MaxPacketSize + 512

// Decoding errors are fixed values, so that a bad packet costs no allocation.
var (
	ErrTruncated = errors.New("element is cut short")
	ErrWrongType = errors.New("element has an unexpected type")
	ErrCritical  = errors.New("critical element is unknown or out of order")
	ErrBadField  = errors.New("element has an invalid value")
	ErrMissing   = errors.New("required element is missing")
	ErrBadName   = errors.New("name is invalid")
	ErrBadDigest = errors.New("parameters digest does not match")
	ErrTooLarge  = errors.New("packet is larger than 8800 bytes")
)

// ReadVar reads a VAR-NUMBER. Its size is 0 when b ends too soon.
func ReadVar(b []byte) (v uint64, size int) {
	switch {
	case len(b) == 0:
	case b[0] < 253:
		return uint64(b[0]), 1
	case b[0] == 253 && len(b) >= 3:
		return uint64(binary.BigEndian.Uint16(b[1:])), 3
	case b[0] == 254 && len(b) >= 5:
		return uint64(binary.BigEndian.Uint32(b[1:])), 5
	case b[0] == 255 && len(b) >= 9:
		return binary.BigEndian.Uint64(b[1:]), 9
	}
	return 0, 0
}

// ReadHeader reads an element's type and length. Its size is 0 when b ends too soon.
func ReadHeader(b []byte) (typ, length uint64, size int) {
	typ, n := ReadVar(b)
	length, m := ReadVar(b[n:])
	if n == 0 || m == 0 {
		return 0, 0, 0
	}
	return typ, length, n + m
}

// Next splits the first element off b. The value of a valid element is never nil.
func Next(b []byte) (typ uint64, value, rest []byte, ok bool) {
	var length uint64
	size := 2
	if len(b) >= 2 && b[0] < 253 && b[1] < 253 {
		typ, length = uint64(b[0]), uint64(b[1])
	} else {
		typ, length, size = ReadHeader(b)
	}
	if typ == 0 || typ > math.MaxUint32 || length > uint64(len(b)-size) {
		return 0, nil, nil, false
	}
	end := size + int(length)
	return typ, b[size:end:end], b[end:], true
}

// Unwrap returns the value of b, which must be exactly one element of the given type.
func Unwrap(b []byte, want uint64) ([]byte, error) {
	typ, value, rest, ok := Next(b)
	switch {
	case !ok:
		return nil, ErrTruncated
	case typ != want || len(rest) > 0:
		return nil, ErrWrongType
	}
	return value, nil
}

// Elements yields each element's type and value, up to the first invalid one.
// WellFormed tells whether there is one.
func Elements(b []byte) iter.Seq2[uint64, []byte] {
	return func(yield func(uint64, []byte) bool) {
		for rest := b; ; {
			typ, value, after, ok := Next(rest)
			if !ok || !yield(typ, value) {
				return
			}
			rest = after
		}
	}
}

// WellFormed reports whether b is a sequence of whole elements.
func WellFormed(b []byte) bool {
	for len(b) > 0 {
		var ok bool
		_, _, b, ok = Next(b)
		if !ok {
			return false
		}
	}
	return true
}

// Find returns the value of the first element of a type, or nil.
func Find(b []byte, want uint64) []byte {
	for typ, value := range Elements(b) {
		if typ == want {
			return value
		}
	}
	return nil
}

// IsCritical reports whether a decoder must reject an element that it does not know.
func IsCritical(typ uint64) bool { return typ <= 31 || typ&1 == 1 }

// ParseUint decodes a NonNegativeInteger.
func ParseUint(value []byte) (uint64, bool) {
	switch len(value) {
	case 1:
		return uint64(value[0]), true
	case 2:
		return uint64(binary.BigEndian.Uint16(value)), true
	case 4:
		return uint64(binary.BigEndian.Uint32(value)), true
	case 8:
		return binary.BigEndian.Uint64(value), true
	}
	return 0, false
}

// MaxPeriod is the longest period read from the wire: a century, which can be
// added to any time without overflow.
const MaxPeriod = 100 * 365 * 24 * time.Hour

// Milliseconds converts a period on the wire, saturating at MaxPeriod.
func Milliseconds(ms uint64) time.Duration {
	return time.Duration(min(ms, uint64(MaxPeriod/time.Millisecond))) * time.Millisecond
}

// VarSize is the encoded size of a VAR-NUMBER.
func VarSize(v uint64) int {
	switch {
	case v < 253:
		return 1
	case v <= math.MaxUint16:
		return 3
	case v <= math.MaxUint32:
		return 5
	}
	return 9
}

// AppendVar appends a VAR-NUMBER.
func AppendVar(b []byte, v uint64) []byte {
	switch VarSize(v) {
	case 1:
		return append(b, byte(v))
	case 3:
		return binary.BigEndian.AppendUint16(append(b, 253), uint16(v))
	case 5:
		return binary.BigEndian.AppendUint32(append(b, 254), uint32(v))
	}
	return binary.BigEndian.AppendUint64(append(b, 255), v)
}

// AppendHeader appends an element's type and length.
func AppendHeader(b []byte, typ uint64, length int) []byte {
	return AppendVar(AppendVar(b, typ), uint64(length))
}

// AppendTLV appends an element whose value is the parts joined.
func AppendTLV(b []byte, typ uint64, parts ...[]byte) []byte {
	length := 0
	for _, part := range parts {
		length += len(part)
	}
	b = AppendHeader(b, typ, length)
	for _, part := range parts {
		b = append(b, part...)
	}
	return b
}

// TLV encodes an element whose value is the parts joined.
func TLV(typ uint64, parts ...[]byte) []byte { return AppendTLV(nil, typ, parts...) }

// AppendUint appends an element whose value is a NonNegativeInteger.
func AppendUint(b []byte, typ, v uint64) []byte {
	b = AppendVar(b, typ)
	switch {
	case v <= math.MaxUint8:
		return append(b, 1, byte(v))
	case v <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(b, 2), uint16(v))
	case v <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(b, 4), uint32(v))
	}
	return binary.BigEndian.AppendUint64(append(b, 8), v)
}
