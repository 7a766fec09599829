package bfd_test

import (
	"testing"
	"time"

	"ndnfwd/internal/lab/sim"
)

func TestStallsDoNotPassForASlowLink(t *testing.T) {
	p := adaptive(t, sim.LinkOptions{Delay: ms})
	stream(p.a.Node, p.a.Face, dataOf(10), 10*ms, time.Minute)
	// Each is within the timeout that those before it have earned.
	for _, stall := range []time.Duration{30 * ms, 60 * ms, 140 * ms, 350 * ms, 630 * ms} {
		p.Run(time.Second)
		p.b.Node.Stall(stall)
		p.Run(stall)
	}
	p.Run(20 * ms)
	if p.failures() != 0 {
		t.Fatalf("%v failures", p.failures())
	}
	p.link.SetMute(true)
	p.timeUntil(1020*ms, p.bothDown)
}
