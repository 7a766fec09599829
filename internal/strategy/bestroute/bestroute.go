// Package bestroute sends an Interest to the cheapest next hop, and each
// retransmission to the next.
package bestroute

import (
	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// Definition returns the strategy best-route.
func Definition() strategy.Definition {
	return strategy.Definition{Name: "best-route", Version: 5,
		New: func(_ plane.Exclusive, _ ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
			return &Strategy{strategy.ReadSuppression(params)}, params.Err()
		}}
}

// Strategy is best-route. Other strategies embed it for the traffic that is not theirs.
type Strategy struct {
	Suppression strategy.Suppression
}

// AfterReceiveInterest implements strategy.Strategy.
func (s *Strategy) AfterReceiveInterest(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	interval, hold := s.Suppression.Decide(entry, a.Now())
	if hold {
		return
	}
	if out := choose(a, p, entry); out != nil {
		spent := p.Interest.HasHopLimit && p.Interest.HopLimit == 0 // it waits for Data that another fetches
		if record := a.SendInterest(p, entry, out, ndn.Headers{}); record != nil {
			record.Suppress = interval
		} else if !spent && !entry.Awaited(a.Now()) {
			a.Forget(entry, p.Face.ID) // it was dropped, and nothing will come
		}
	} else if !entry.Awaited(a.Now()) {
		strategy.RefuseNoRoute(a, p, entry)
	}
}

// choose returns the cheapest next hop not yet tried, or else the one tried longest ago.
func choose(a strategy.Actions, p *plane.Packet, entry table.Pending) (best *face.Face) {
	earliest := clock.Never
	for _, hop := range a.NextHops(p) {
		out := a.Face(hop.Face)
		if !plane.MayForward(p.Interest.Name, p.Face, out) {
			continue
		}
		record := entry.Out(hop.Face)
		if record == nil || record.Expires <= a.Now() {
			return out
		}
		if record.Sent < earliest {
			best, earliest = out, record.Sent
		}
	}
	return best
}

// AfterReceiveNack implements strategy.Strategy.
func (*Strategy) AfterReceiveNack(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	strategy.RelayNack(a, p, entry)
}
