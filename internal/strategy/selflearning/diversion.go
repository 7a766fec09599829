package selflearning

import (
	"math"
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// This file is section V-C: Interests that are bound for the gateway are
// diverted to downstream caches that probably still hold their Data.

// The values of the header Diversion.
const (
	tagDiverted    = 1
	tagNoDiversion = 2
)

// noteDataSent counts a Data packet out of a face, and records the face as an off-path cache if it may keep it.
func (s *instance) noteDataSent(w plane.Worker, name *ndn.HashedName, out *face.Face, keeps bool, freshUntil time.Duration) {
	if out.Local || out.LinkType != face.PointToPoint {
		return
	}
	if count := s.learner.peers[out.ID].dataSent.Add(1); keeps && s.diverts {
		w.CS().AddHolder(name, table.Holder{Face: out.ID, Count: count}, out.Pending.Class(), freshUntil)
	}
}

// leadsToGateway reports whether a name is Internet content: one that only a route for "/" serves.
func (l *Learner) leadsToGateway(w plane.Worker, name *ndn.HashedName) bool {
	hops := w.Lookup(name)
	if len(hops) == 0 || slices.ContainsFunc(hops, func(next table.NextHop) bool { return next.PrefixLen > 0 }) {
		return false
	}
	return !l.staysLocal(l.resolve(w, name, &hops[0]).path, name.Name)
}

// likeliestCache returns the holder that has been sent the fewest other Data packets since, if that is at most threshold.
func (s *instance) likeliestCache(w plane.Worker, p *plane.Packet, threshold uint32, upstream *face.Face) (best *face.Face) {
	if p.Interest.Name.IsLocalhop() {
		return nil
	}
	for _, holder := range w.CS().Holders(&p.Interest, &p.Name, w.Now()) {
		f := w.Face(holder.Face)
		if f == nil || f == upstream || !f.Up() || s.learner.isPenalized(f.ID, face.Endpoint{}, p.Interest.Name) {
			continue
		}
		if others := s.learner.peers[f.ID].dataSent.Load() - holder.Count; others < threshold || others == threshold && best == nil {
			best, threshold = f, others
		}
	}
	return best
}

// divert sends an Interest to an off-path cache in place of the gateway, and reports whether it did.
func (s *instance) divert(a strategy.Actions, p *plane.Packet, entry table.Pending, in *table.InRecord, gateway *face.Face) bool {
	if in.Flags&noDiversion != 0 || searchOf(entry).hasDiverted {
		return false
	}
	threshold := s.threshold
	if threshold < 0 {
		threshold = a.CS().Options().Limit.Entries * 3 / 4
	}
	cache := s.likeliestCache(a, p, uint32(threshold), gateway)
	if cache == nil {
		return false
	}
	// The cache may lie behind the face that asks, where the Interest's nonce would look like a loop.
	p.Interest.SetNonce(a.Rand().Uint32())
	if !s.sendDiverted(a, p, entry, cache, diverted|divertedHere) {
		p.Interest.SetNonce(in.Nonce)
		return false
	}
	searchOf(entry).hasDiverted = true
	s.learner.count(a, diversionBegun)
	return true
}

func (s *instance) sendDiverted(a strategy.Actions, p *plane.Packet, entry table.Pending, cache *face.Face, flags uint16) bool {
	record := a.SendInterest(p, entry, cache, ndn.Headers{NonDiscovery: true, Extensions: ndn.AppendUint(a.Scratch(), ndn.TypeDiversion, tagDiverted)})
	if record != nil {
		record.Flags = flags
		searchOf(entry).phase = diverting
		wakeAt(entry, a.Now()+s.patience)
	}
	return record != nil
}

// divertOnward handles a diverted Interest that missed the cache. It never
// waits for an Interest that has gone upstream: that one may be waiting for it.
func (s *instance) divertOnward(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	if searchOf(entry).phase == diverting {
		if record := entry.Out(p.Face.ID); record == nil || record.Flags&diverted == 0 {
			return // it shares the outcome of the diversion under way
		}
	} else if s.diverts {
		cache := s.likeliestCache(a, p, math.MaxUint32, p.Face)
		if cache != nil && entry.Out(cache.ID) == nil && s.sendDiverted(a, p, entry, cache, diverted) {
			return
		}
	}
	a.SendNack(p, entry, p.Face.ID, noRoute(a, causeCacheMiss))
}

// endDiversion refuses those who only asked the caches, and sends the others' Interest to the gateway.
func (s *instance) endDiversion(a strategy.Actions, p *plane.Packet, entry table.Pending, outcome event) {
	searchOf(entry).phase, entry.WakeAt = following, clock.Never
	for out := range entry.Outs() {
		if out.Flags&divertedHere != 0 {
			s.learner.count(a, outcome)
		}
		if out.Flags&diverted != 0 {
			out.Flags, out.Nacked = diverted, true
		}
	}
	for in := range entry.Ins() {
		if in.Flags&fromDiverter != 0 {
			a.SendNack(p, entry, in.Face, noRoute(a, causeCacheMiss))
		}
	}
	s.recover(a, p, entry, ndn.Headers{NackReason: ndn.NackNoRoute})
	for in := range entry.Ins() {
		s.keepTimer(a, entry, in)
	}
}
