// Package random sends each Interest to one next hop, chosen with equal chances.
package random

import (
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// Definition returns the strategy random.
func Definition() strategy.Definition {
	return strategy.Definition{Name: "random", Version: 1,
		New: func(_ plane.Exclusive, _ ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
			return random{}, params.Err()
		}}
}

type random struct{}

func (random) AfterReceiveInterest(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	var chosen *face.Face
	eligible := 0
	for _, hop := range a.NextHops(p) {
		if out := a.Face(hop.Face); plane.MayForward(p.Interest.Name, p.Face, out) {
			eligible++
			if a.Rand().IntN(eligible) == 0 {
				chosen = out
			}
		}
	}
	if chosen != nil {
		a.SendInterest(p, entry, chosen, ndn.Headers{})
	} else if !entry.Awaited(a.Now()) {
		strategy.RefuseNoRoute(a, p, entry)
	}
}

func (random) AfterReceiveNack(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	strategy.RelayNack(a, p, entry)
}
