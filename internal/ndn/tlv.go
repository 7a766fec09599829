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

// locate finds the element at an offset: its type, and where its value starts and ends. The type is 0 if it is invalid.
func locate(b []byte, at int) (typ uint64, start, end int) {
	if uint(at) >= uint(len(b)) || uint(at+1) >= uint(len(b)) {
		return 0, 0, 0
	}
	typ, start, end = uint64(b[at]), at+2, at+2+int(b[at+1])
	if b[at] >= 253 || b[at+1] >= 253 || end > len(b) {
		return locateLong(b, at)
	}
	return typ, start, end
}

func locateLong(b []byte, at int) (typ uint64, start, end int) {
	var length uint64
	if header := b[at:]; len(header) >= 4 && header[0] < 253 && header[1] == 253 {
		typ, length, start = uint64(header[0]), uint64(binary.BigEndian.Uint16(header[2:])), 4
	} else {
		typ, length, start = ReadHeader(header)
	}
	start += at
	if typ > math.MaxUint32 || length > uint64(len(b)-start) {
		return 0, 0, 0
	}
	return typ, start, start + int(length)
}

// Next splits the first element off b. The value of a valid element is never nil.
func Next(b []byte) (typ uint64, value, rest []byte, ok bool) {
	typ, start, end := locate(b, 0)
	if typ == 0 {
		return 0, nil, nil, false
	}
	return typ, b[start:end:end], b[end:], true
}

// NameOffset returns where the first component lies in an Interest or Data that has been decoded.
func NameOffset(wire []byte) int {
	switch {
	case wire[0] < 253 && wire[1] < 253 && wire[2] < 253 && wire[3] < 253:
		return 4
	case wire[0] < 253 && wire[1] == 253 && wire[4] < 253 && wire[5] < 253:
		return 6
	}
	_, body, _ := locate(wire, 0)
	_, name, _ := locate(wire, body)
	return name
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
		for at := 0; at < len(b); {
			typ, start, end := locate(b, at)
			if typ == 0 || !yield(typ, b[start:end:end]) {
				return
			}
			at = end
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
