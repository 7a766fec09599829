// Package control is the wire format of NFD's management protocol: commands,
// their responses, status datasets and face events.
//
// Decoded values own their memory. Optional fields are pointers, or nil names
// and empty strings; "/" is an empty Name that is not nil.
package control

import (
	"fmt"
	"math"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
)

// field binds one element to a Go value. A message lists its fields once, in
// wire order, and that list serves both directions.
type field struct {
	typ      uint64
	required bool
	write    func(b []byte) []byte
	read     func(value []byte) bool
}

func encodeFields(fields []field) (b []byte) {
	for _, f := range fields {
		b = f.write(b)
	}
	return b
}

// decodeFields takes elements in any order and skips unknown ones, as NFD does.
func decodeFields(b []byte, fields []field) error {
	if !ndn.WellFormed(b) {
		return ndn.ErrTruncated
	}
	for _, f := range fields {
		found := false
		for typ, value := range ndn.Elements(b) {
			if typ != f.typ {
				continue
			}
			found = true
			if !f.read(value) {
				return fmt.Errorf("type %d: %w", typ, ndn.ErrBadField)
			}
		}
		if f.required && !found {
			return fmt.Errorf("type %d: %w", f.typ, ndn.ErrMissing)
		}
	}
	return nil
}

func encode(typ uint64, fields []field) []byte { return ndn.TLV(typ, encodeFields(fields)) }

func decode(wire []byte, typ uint64, fields []field) error {
	value, err := ndn.Unwrap(wire, typ)
	if err != nil {
		return err
	}
	return decodeFields(value, fields)
}

// scaled is a required NonNegativeInteger.
func scaled[T any](typ uint64, v *T, toWire func(T) uint64, fromWire func(uint64) T) field {
	return field{typ, true,
		func(b []byte) []byte { return ndn.AppendUint(b, typ, toWire(*v)) },
		func(value []byte) bool {
			n, ok := ndn.ParseUint(value)
			*v = fromWire(n)
			return ok
		}}
}

func number[T ~uint64](typ uint64, v *T) field {
	return scaled(typ, v, func(v T) uint64 { return uint64(v) }, func(n uint64) T { return T(n) })
}

func milliseconds(typ uint64, v *time.Duration) field {
	return scaled(typ, v, func(d time.Duration) uint64 { return uint64(max(d, 0).Milliseconds()) }, ndn.Milliseconds)
}

func nanoseconds(typ uint64, v *time.Duration) field {
	return scaled(typ, v, func(d time.Duration) uint64 { return uint64(max(d, 0)) },
		func(n uint64) time.Duration { return time.Duration(min(n, uint64(ndn.MaxPeriod))) })
}

func timestamp(typ uint64, v *time.Time) field {
	return scaled(typ, v, func(t time.Time) uint64 { return uint64(max(t.UnixMilli(), 0)) },
		func(n uint64) time.Time { return time.UnixMilli(int64(min(n, math.MaxInt64))) })
}

// optional is a field of the given kind that is absent while *v is nil.
func optional[T any](kind func(uint64, *T) field, typ uint64, v **T) field {
	return field{typ, false,
		func(b []byte) []byte {
			if *v == nil {
				return b
			}
			return kind(typ, *v).write(b)
		},
		func(value []byte) bool {
			*v = new(T)
			return kind(typ, *v).read(value)
		}}
}

// unless makes a field optional, and leaves it out when absent is true.
func (f field) unless(absent bool) field {
	f.required = false
	if absent {
		f.write = func(b []byte) []byte { return b }
	}
	return f
}

func text(typ uint64, v *string) field {
	return field{typ, true,
		func(b []byte) []byte { return ndn.AppendTLV(b, typ, []byte(*v)) },
		func(value []byte) bool { *v = string(value); return true }}
}

func name(v *ndn.Name) field {
	return field{ndn.TypeName, true,
		func(b []byte) []byte { return ndn.AppendTLV(b, ndn.TypeName, *v) },
		func(value []byte) bool { *v = slices.Clone(value); return v.Valid() }}
}

func nested(typ uint64, fields ...field) field {
	return field{typ, true,
		func(b []byte) []byte { return append(b, encode(typ, fields)...) },
		func(value []byte) bool { return decodeFields(value, fields) == nil }}
}

func repeated[T any](typ uint64, list *[]T, fields func(*T) []field) field {
	return field{typ, false,
		func(b []byte) []byte {
			for i := range *list {
				b = append(b, encode(typ, fields(&(*list)[i]))...)
			}
			return b
		},
		func(value []byte) bool {
			var item T
			err := decodeFields(value, fields(&item))
			*list = append(*list, item)
			return err == nil
		}}
}

// Record is a pointer to one entry of a dataset.
type Record[T any] interface {
	*T
	Encode() []byte
	Decode(wire []byte) error
}

// EncodeList returns the content of a dataset.
func EncodeList[T any, R Record[T]](records []T) (content []byte) {
	for i := range records {
		content = append(content, R(&records[i]).Encode()...)
	}
	return content
}

// DecodeList reads the content of a dataset. An empty one is not nil.
func DecodeList[T any, R Record[T]](content []byte) ([]T, error) {
	records := []T{}
	for len(content) > 0 {
		_, _, rest, ok := ndn.Next(content)
		if !ok {
			return nil, ndn.ErrTruncated
		}
		var record T
		if err := R(&record).Decode(content[:len(content)-len(rest)]); err != nil {
			return nil, err
		}
		records, content = append(records, record), rest
	}
	return records, nil
}
