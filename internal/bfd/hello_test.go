package bfd

import (
	"bytes"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

func FuzzHello(f *testing.F) {
	f.Add(ndn.Find(hello{flagSteady, 1, 2, 5 * time.Millisecond, 50 * time.Millisecond}.appendHeader(nil), ndn.TypeLiveness))
	f.Add(bytes.Repeat([]byte{0xff}, helloSize))
	f.Add(make([]byte, helloSize+1))
	f.Fuzz(func(t *testing.T, value []byte) {
		h, ok := parseHello(value)
		if !ok {
			return
		}
		if h.interval < MinInterval || h.timeout > MaxTimeout || h.timeout <= h.interval {
			t.Errorf("accepted the timers %v and %v", h.interval, h.timeout)
		}
		if again := ndn.Find(h.appendHeader(nil), ndn.TypeLiveness); !bytes.Equal(again, value[:helloSize]) {
			t.Errorf("%x became %x", value, again)
		}
	})
}
