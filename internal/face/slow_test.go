package face_test

import (
	"testing"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
)

var slowLinks = map[string]sim.LinkOptions{
	"96 kbit/s":                {Bandwidth: 96e3, MTU: 1400},
	"96 kbit/s, 600 ms":        {Bandwidth: 96e3, MTU: 1400, Delay: 300 * time.Millisecond},
	"96 kbit/s, 600 ms, jumbo": {Bandwidth: 96e3, MTU: 8800, Delay: 300 * time.Millisecond},
	"1 Mbit/s, 600 ms":         {Bandwidth: 1e6, MTU: 1400, Delay: 300 * time.Millisecond},
}

func TestBurstsCrossASlowLinkAndLittleIsRepeated(t *testing.T) {
	for name, link := range slowLinks {
		for _, reliable := range []bool{false, true} {
			link.Queue = time.Minute
			h := newHop(t, link, face.Options{Reliability: reliable}, 8000)
			for range 4 { // each burst is ten seconds of the slowest link
				h.ask(15, 0)
				h.ask(3, time.Second)
				h.Run(20 * time.Second)
			}
			frames, repeated := h.link.Port(h.near).Frames+h.link.Port(h.far).Frames, h.total("link_retransmissions_total")
			if h.answered != h.asked || repeated > int(frames)/20 {
				t.Errorf("%s, reliable %v: %d of %d were answered, and %d of %d frames repeated", name, reliable, h.answered, h.asked, repeated, frames)
			}
		}
	}
}

func TestReliabilityRepairsASlowLink(t *testing.T) {
	for name, link := range slowLinks {
		link.Loss, link.Queue = 0.05, time.Minute
		h := newHop(t, link, face.Options{Reliability: true}, 8000)
		h.ask(200, time.Second)
		h.Run(time.Minute)
		if h.answered != h.asked {
			t.Errorf("%s: %d of %d were answered; %d timed out in reassembly", name, h.answered, h.asked, h.total("drops_total", "reason", "reassembly_timeout"))
		}
	}
}
