package strategy

import (
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// RefuseNoRoute counts an Interest that has nowhere to go, and Nacks it.
func RefuseNoRoute(a Actions, p *plane.Packet, entry table.Pending) {
	a.Drop(p.Face, drop.NoRoute)
	a.SendNack(p, entry, p.Face.ID, ndn.Headers{NackReason: ndn.NackNoRoute})
}

// NackAll refuses every downstream of an entry.
func NackAll(a Actions, p *plane.Packet, entry table.Pending, headers ndn.Headers) {
	for in := range entry.Ins() {
		a.SendNack(p, entry, in.Face, headers)
	}
}

// RelayNack passes the least severe reason downstream once no upstream may still answer.
func RelayNack(a Actions, p *plane.Packet, entry table.Pending) {
	reason, awaited := p.NackReason, 0
	var last *table.OutRecord
	for out := range entry.Outs() {
		if out.Awaited(a.Now()) {
			awaited, last = awaited+1, out
		} else if out.Nacked && out.NackReason.LessSevere(reason) {
			reason = out.NackReason
		}
	}
	headers := ndn.Headers{NackReason: reason, CongestionMark: p.CongestionMark}
	switch awaited {
	case 0:
		NackAll(a, p, entry, headers)
	case 1:
		// If the last upstream also waits for us, each would wait for the other.
		a.SendNack(p, entry, last.Face, headers)
	}
}
