package bfd

import (
	"encoding/binary"
	"time"

	"ndnfwd/internal/ndn"
)

// hello is the Liveness header of an idle frame: a byte of flags and 32-bit
// numbers, of which the times are in microseconds.
type hello struct {
	flags uint8
	// Each end has a token for the link, and echoes the other's while it hears
	// it. So an echo of one's own token shows that the link works both ways.
	token, echo uint32
	// The sender asks to hear a frame in each interval, and that silence shorter than the timeout be no failure.
	interval, timeout time.Duration

	// With flagStamped: the sender's clock, the last stamp that it heard, and how long ago that was.
	stamp, echoStamp, held uint32
	stalled                uint32 // for how long the sender has been kept from running, in all
	padding                int
}

const (
	flagWanted   = 1 << iota // the sender needs detection; without it, it only answers
	flagSteady               // the sender's session is up
	flagRefused              // the sender will not run detection on this link
	flagStamped              // the stamps follow the timers
	flagAdaptive             // the sender fits its timers to the link, if the receiver does
	flagExpects              // the sender counts silence, so the receiver must be quick
	flagQuick                // the sender is never silent for longer than the interval
	flagVouched              // the sender needs no hellos while the link is idle
)

// The sizes of a hello without and with stamps.
const (
	shortHello   = 17
	stampedHello = 33
)

// The bounds of the timers, ours and a neighbour's.
const (
	MinInterval = time.Millisecond
	MaxTimeout  = 10 * time.Minute
	// MinMultiplier is the fewest intervals in a timeout.
	MinMultiplier = 3
)

// parseHello takes what follows the known fields for padding, which leaves room for later versions.
func parseHello(value []byte) (h hello, ok bool) {
	if len(value) < shortHello {
		return h, false
	}
	field := func(i int) uint32 { return binary.BigEndian.Uint32(value[1+4*i:]) }
	h = hello{flags: value[0], token: field(0), echo: field(1),
		interval: time.Duration(field(2)) * time.Microsecond, timeout: time.Duration(field(3)) * time.Microsecond}
	if h.has(flagStamped) {
		if len(value) < stampedHello {
			return h, false
		}
		h.stamp, h.echoStamp, h.held, h.stalled = field(4), field(5), field(6), field(7)
		h.padding = len(value) - stampedHello
	}
	return h, h.token != 0 && h.interval >= MinInterval && h.timeout >= MinMultiplier*h.interval && h.timeout <= MaxTimeout
}

func (h hello) appendHeader(b []byte) []byte {
	b = append(ndn.AppendHeader(b, ndn.TypeLiveness, stampedHello+h.padding), h.flags|flagStamped)
	for _, field := range [...]uint32{h.token, h.echo, micros(h.interval), micros(h.timeout), h.stamp, h.echoStamp, h.held, h.stalled} {
		b = binary.BigEndian.AppendUint32(b, field)
	}
	return append(b, make([]byte, h.padding)...)
}

func (h hello) has(flags uint8) bool { return h.flags&flags == flags }

// micros wraps after 71 minutes, so only differences of stamps have a meaning.
func micros(d time.Duration) uint32 { return uint32(d.Microseconds()) }

// stampAt is never 0, which stands for no stamp.
func stampAt(now time.Duration) uint32 { return max(micros(now), 1) }

// ageOf returns how long ago a recent stamp of ours was made.
func ageOf(stamp uint32, now time.Duration) time.Duration {
	return time.Duration(stampAt(now)-stamp) * time.Microsecond
}
