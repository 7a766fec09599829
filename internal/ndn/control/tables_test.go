package control

import (
	"bytes"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

func TestAppendedEntriesAreTheEncodedOnesAndLeaveNoGarbage(t *testing.T) {
	fib := FIBEntry{ndn.MustName("/a/b"), []NextHop{{1, 2}, {300, 1 << 40}}}
	rib := RIBEntry{ndn.Name{}, []Route{{1, OriginStatic, 3, 2, nil}, {300, OriginApp, 1 << 40, 0, new(time.Hour)}}}
	got := make([]byte, 0, 1000)
	allocations := testing.AllocsPerRun(10, func() { got = AppendRIBEntry(AppendFIBEntry(got[:0], fib), rib) })
	if want := append(fib.Encode(), rib.Encode()...); !bytes.Equal(got, want) || allocations > 0 {
		t.Errorf("got %x in %v allocations, want %x", got, allocations, want)
	}
}
