package ndn

import (
	"bytes"
	"math"
	"testing"
	"time"
)

func TestVarNumbers(t *testing.T) {
	for n, text := range map[uint64]string{
		0: "00", 252: "fc", 253: "fd00fd", 65535: "fdffff", 65536: "fe00010000",
		math.MaxUint32: "feffffffff", math.MaxUint32 + 1: "ff0000000100000000",
	} {
		wire := unhex(text)
		if got := AppendVar(nil, n); !bytes.Equal(got, wire) || VarSize(n) != len(wire) {
			t.Errorf("%d encodes as %x with size %d, want %s", n, got, VarSize(n), text)
		}
		if got, size := ReadVar(wire); got != n || size != len(wire) {
			t.Errorf("%s reads as %d with size %d", text, got, size)
		}
		if _, size := ReadVar(wire[:len(wire)-1]); size != 0 {
			t.Errorf("%s is read although it is cut short", text)
		}
	}
}

func TestNonNegativeIntegers(t *testing.T) {
	for n, text := range map[uint64]string{0: "00", 255: "ff", 256: "0100", 65536: "00010000", 1 << 32: "0000000100000000"} {
		if got := AppendUint(nil, 9, n); !bytes.Equal(got, TLV(9, unhex(text))) {
			t.Errorf("%d encodes as %x", n, got)
		}
		if got, ok := ParseUint(unhex(text)); got != n || !ok {
			t.Errorf("%s reads as %d", text, got)
		}
	}
	for _, size := range []int{0, 3, 5, 7, 9} {
		if _, ok := ParseUint(make([]byte, size)); ok {
			t.Errorf("a number of %d bytes is accepted", size)
		}
	}
}

func TestNextRefusesBadElements(t *testing.T) {
	for _, text := range []string{"", "08", "0801", "0000", "08fd00", "08ff ffffffffffffffff", "08ff 8000000000000000", "ff0000000100000000 00"} {
		if _, _, _, ok := Next(unhex(text)); ok {
			t.Errorf("%q is accepted", text)
		}
	}
}

func TestCriticalTypes(t *testing.T) {
	for typ, want := range map[uint64]bool{2: true, 30: true, 31: true, 32: false, 33: true, 252: false, 253: true} {
		if IsCritical(typ) != want {
			t.Errorf("IsCritical(%d) is not %v", typ, want)
		}
	}
}

func TestPeriodsSaturate(t *testing.T) {
	for ms, want := range map[uint64]time.Duration{1500: 1500 * time.Millisecond, math.MaxInt64: MaxPeriod, math.MaxUint64: MaxPeriod} {
		if got := Milliseconds(ms); got != want {
			t.Errorf("%d ms is %v", ms, got)
		}
	}
}
