package bfd

import (
	"encoding/binary"
	"time"

	"ndnfwd/internal/ndn"
)

// hello is the Liveness header of an idle frame: a byte of flags and four
// 32-bit numbers, of which the periods are in microseconds.
type hello struct {
	flags uint8
	// Each end has a token for the link, and echoes the other's while it hears
	// it. So an echo of one's own token shows that the link works both ways.
	token, echo       uint32
	interval, timeout time.Duration
}

const (
	flagWanted  = 1 << iota // the sender needs detection; without it, it only answers
	flagSteady              // the sender is never silent for longer than the interval
	flagRefused             // the sender will not run detection on this link
)

const helloSize = 17

// The bounds of the timers, ours and a neighbour's.
const (
	MinInterval = time.Millisecond
	MaxTimeout  = 10 * time.Minute
	// MinMultiplier is the fewest intervals in a timeout.
	MinMultiplier = 3
)

// parseHello ignores what follows the known fields, for later versions.
func parseHello(value []byte) (h hello, ok bool) {
	if len(value) < helloSize {
		return h, false
	}
	field := func(i int) uint32 { return binary.BigEndian.Uint32(value[1+4*i:]) }
	h = hello{value[0], field(0), field(1), time.Duration(field(2)) * time.Microsecond, time.Duration(field(3)) * time.Microsecond}
	return h, h.token != 0 && h.interval >= MinInterval && h.timeout >= MinMultiplier*h.interval && h.timeout <= MaxTimeout
}

func (h hello) appendHeader(b []byte) []byte {
	b = append(ndn.AppendHeader(b, ndn.TypeLiveness, helloSize), h.flags)
	for _, field := range [...]uint32{h.token, h.echo, uint32(h.interval.Microseconds()), uint32(h.timeout.Microseconds())} {
		b = binary.BigEndian.AppendUint32(b, field)
	}
	return b
}

func (h hello) has(flag uint8) bool { return h.flags&flag != 0 }
