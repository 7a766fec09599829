package gram_test

import (
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/routing/routingtest"
)

// TestEachLinkCarriesEachObjectOnce has receivers come and go, near and far, on links that lose nothing.
func TestEachLinkCarriesEachObjectOnce(t *testing.T) {
	routingtest.Seeds(t, 10, func(t *testing.T, seed uint64) {
		network := routingtest.New(t, seed)
		network.Configure = func(_ string, cfg *config.Engine) { cfg.Strategies = map[string]string{"/g": "gram"} }
		network.Grow(25)
		type copyID struct {
			link    *sim.Link
			counter int64
		}
		carried := map[copyID]bool{}
		network.Tap = func(from *sim.Port, wire []byte) {
			var frame ndn.Frame
			var data ndn.Data
			if frame.Decode(wire) != nil || data.Decode(frame.Fragment) != nil {
				return
			}
			if n, ok := group.CounterOf(data.Name, video); ok {
				if carried[copyID{from.Link, n}] {
					t.Fatalf("at %v, %s sends object %d on a link that has carried it", network.Now(), from.Node.Name, n)
				}
				carried[copyID{from.Link, n}] = true
			}
		}
		source := startSource(t, network.AnyNode(), video, 1, 5*time.Millisecond)
		network.Run(4 * time.Second)
		var receivers []*receiver
		for i := range 10 {
			receivers = append(receivers, startReceiver(t, network.AnyNode(), group.ReceiverOptions{Group: video}))
			network.Run(400 * time.Millisecond)
			if i%3 == 2 {
				receivers[i-1].Close()
				network.Run(400 * time.Millisecond)
			}
		}
		goal := source.Latest()
		network.Run(500 * time.Millisecond)
		for _, r := range receivers {
			if r.Connected() && (r.last < goal || r.missed > 0) {
				t.Errorf("%s has reached object %d of %d, and missed %d", r.Node.Name, r.last, goal, r.missed)
			}
		}
	})
}
