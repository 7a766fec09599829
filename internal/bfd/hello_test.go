package bfd

import (
	"bytes"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

func FuzzHello(f *testing.F) {
	f.Add(ndn.Find(hello{flags: flagSteady, token: 1, echo: 2, interval: 5 * time.Millisecond, timeout: 50 * time.Millisecond, stamp: 3, padding: 4}.appendHeader(nil), ndn.TypeLiveness))
	f.Add(bytes.Repeat([]byte{0xff}, shortHello))
	f.Add(make([]byte, stampedHello+1))
	f.Fuzz(func(t *testing.T, value []byte) {
		h, ok := parseHello(value)
		if !ok {
			return
		}
		if h.interval < MinInterval || h.timeout > MaxTimeout || h.timeout <= h.interval {
			t.Errorf("accepted the timers %v and %v", h.interval, h.timeout)
		}
		h.flags |= flagStamped
		if again, _ := parseHello(ndn.Find(h.appendHeader(nil), ndn.TypeLiveness)); again != h {
			t.Errorf("%+v became %+v", h, again)
		}
	})
}
