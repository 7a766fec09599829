// Package multicast sends an Interest to every next hop, and never Nacks.
package multicast

import (
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// Definition returns the strategy multicast.
func Definition() strategy.Definition {
	return strategy.Definition{Name: "multicast", Version: 5,
		New: func(_ plane.Exclusive, _ ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
			return &multicast{strategy.ReadSuppression(params)}, params.Err()
		}}
}

type multicast struct {
	suppression strategy.Suppression
}

func (m *multicast) AfterReceiveInterest(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	entry.AwaitsRoutes = true
	// As in NFD, an upstream that has refused the last Interest is spared for as long as any other.
	m.send(a, p, entry, func(out *table.OutRecord) bool {
		return out != nil && a.Now() < min(out.Sent+out.Suppress, out.Expires)
	})
}

// AfterRoutesChange gives a new next hop the Interests that are already pending,
// which sync protocols rely on when a member joins.
func (m *multicast) AfterRoutesChange(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	for in := range entry.Ins() {
		p.Face = a.Face(in.Face)
		if p.Face != nil {
			p.Interest.SetNonce(in.Nonce)
			m.send(a, p, entry, func(out *table.OutRecord) bool { return out != nil })
		}
	}
}

func (m *multicast) send(a strategy.Actions, p *plane.Packet, entry table.Pending, skip func(*table.OutRecord) bool) {
	for _, hop := range a.NextHops(p) {
		out := a.Face(hop.Face)
		if !plane.MayForward(p.Interest.Name, p.Face, out) || skip(entry.Out(hop.Face)) {
			continue
		}
		if record := a.SendInterest(p, entry, out, ndn.Headers{}); record != nil {
			record.Suppress = m.suppression.Next(record.Suppress)
		}
	}
}

func (*multicast) AfterReceiveNack(strategy.Actions, *plane.Packet, table.Pending) {}

func (*multicast) AfterLoop(strategy.Actions, *plane.Packet) {}
