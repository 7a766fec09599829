package selflearning

import (
	"slices"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// floodsTo leaves out the segment that an Interest was multicast on, where all have heard it.
func (l *Learner) floodsTo(p *plane.Packet, out *face.Face) bool {
	return plane.MayForward(p.Interest.Name, p.Face, out) && !l.onSegment(p.Face, out)
}

func (l *Learner) canFlood(p *plane.Packet) bool {
	return slices.ContainsFunc(l.floodFaces, func(out *face.Face) bool { return l.floodsTo(p, out) })
}

// flood sends a discovery Interest on every link within reach that has not just had one, and reports whether there was any.
func (s *instance) flood(a strategy.Actions, p *plane.Packet, entry table.Pending, kind event, r reach) (sent bool) {
	l, missesPath := s.learner, r.along != nil
	searchOf(entry).phase, entry.KeepNonces = flooding, true
	for _, out := range l.floodFaces {
		if s.floodOn(a, p, entry, out, r) {
			sent, missesPath = true, missesPath && !l.leadsTo(out, r.along)
		}
	}
	if missesPath && s.floodOn(a, p, entry, r.along, r) {
		sent = true
	}
	if sent {
		l.count(a, kind)
	}
	return sent
}

func (s *instance) floodOn(a strategy.Actions, p *plane.Packet, entry table.Pending, out *face.Face, r reach) (sent bool) {
	l, record := s.learner, entry.Out(out.ID)
	if !l.floodsTo(p, out) || l.isPenalized(out.ID, face.Endpoint{}, p.Interest.Name) ||
		record != nil && record.Flags&flooded != 0 && s.suppression.Holds(record, a.Now()) {
		return false
	}
	headers, flags := ndn.Headers{}, uint16(mayTeach|flooded)
	if r.probe {
		var useful bool
		headers, useful = l.probeHeaders(a, p, out, r)
		if !useful {
			return false
		}
		flags |= probing
		if r.budget < unbounded {
			flags |= contesting
		}
	}
	record = a.SendInterest(p, entry, out, headers)
	if record != nil {
		record.Flags, record.Suppress = flags, s.suppression.Initial
	}
	return record != nil
}

// floodOnward passes on a neighbour's discovery Interest. At a dead end it is
// not Nacked: that would double a flood's cost, and NFD would take one Nack for
// the answer of all. It stays pending, for a producer that may yet register.
func (s *instance) floodOnward(a strategy.Actions, p *plane.Packet, entry table.Pending, r reach) {
	if l := s.learner; l.canFlood(p) && !l.floods.allow(a.Now(), p.Face, p.From) {
		a.Drop(p.Face, drop.FloodLimit)
		a.Forget(entry, p.Face.ID)
		return
	}
	s.flood(a, p, entry, floodRelayed, r)
}

// afterFloodRefused tells consumers when every neighbour has Nacked a flood, as forwarders that do not learn will.
func afterFloodRefused(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	if entry.Awaited(a.Now()) || p.NackReason == ndn.NackDuplicate || searchOf(entry).phase != flooding {
		return
	}
	for in := range entry.Ins() {
		if in.Flags&fromConsumer != 0 {
			a.SendNack(p, entry, in.Face, ndn.Headers{NackReason: p.NackReason})
		}
	}
}
