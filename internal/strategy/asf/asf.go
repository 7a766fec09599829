// Package asf is NFD's Adaptive SRTT-based Forwarding. It sends an Interest to
// the next hop with the shortest smoothed round trip, and now and then sends a
// copy to another, to learn whether that has become better.
package asf

import (
	"cmp"
	"fmt"
	"sync/atomic"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// Definition returns the strategy asf.
func Definition() strategy.Definition {
	return strategy.Definition{Name: "asf", Version: 5, New: new(stores).newASF}
}

// stores hold the measurements of all instances.
type stores struct {
	paths      strategy.MeasurementStore[path]
	nextProbes strategy.MeasurementStore[time.Duration]
	overtaken  strategy.MeasurementStore[overtaken]
}

type asf struct {
	depth           int // of the strategy's prefix
	suppression     strategy.Suppression
	probingInterval time.Duration
	maxTimeouts     int

	paths      strategy.Measurements[path]          // by namespace and face
	nextProbes strategy.Measurements[time.Duration] // by namespace
	overtaken  strategy.Measurements[overtaken]     // by the name of Data and face
	// overtakenUntil spares Data the look into overtaken while that is empty.
	overtakenUntil atomic.Int64
}

func (all *stores) newASF(c plane.Exclusive, prefix ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
	s := &asf{
		depth:           prefix.Len(),
		suppression:     strategy.ReadSuppression(params),
		probingInterval: params.Milliseconds("probing-interval", time.Minute),
		maxTimeouts:     params.Int("max-timeouts", 3, 0, 1<<30),
	}
	lifetime := params.Milliseconds("measurements-lifetime", 5*time.Minute)
	switch err := params.Err(); {
	case err != nil:
		return nil, err
	case s.probingInterval < time.Second:
		return nil, fmt.Errorf("strategy parameter probing-interval is %v; it must be at least 1000 (ms)", s.probingInterval)
	case lifetime <= s.probingInterval:
		return nil, fmt.Errorf("strategy parameter measurements-lifetime is %v; it must exceed probing-interval, %v", lifetime, s.probingInterval)
	}
	s.paths, s.nextProbes = all.paths.Open(c, lifetime), all.nextProbes.Open(c, lifetime)
	s.overtaken = all.overtaken.Open(c, ndn.DefaultLifetime)
	return s, nil
}

// namespace is what shares measurements: the names under one FIB entry, or with one ForwardingHint.
type namespace uint64

func (s *asf) namespaceOf(a strategy.Actions, p *plane.Packet, hops []table.NextHop) namespace {
	if hint := p.Interest.ForwardingHint; len(hint) > 0 {
		return namespace(a.HashKey().Extend(0, hint))
	}
	length := s.depth
	for _, hop := range hops {
		length = max(length, hop.PrefixLen)
	}
	return namespace(p.Name.Hash(length))
}

func (s *asf) AfterReceiveInterest(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	hops, retransmitted := a.NextHops(p), entry.Awaited(a.Now())
	space := s.namespaceOf(a, p, hops)
	*table.StateOf[namespace](entry) = space

	var memory [8]candidate
	candidates := s.appendCandidates(memory[:0], a, p, space, hops)
	if len(candidates) == 0 {
		if !retransmitted {
			strategy.RefuseNoRoute(a, p, entry)
		}
		return
	}
	best := choose(candidates, entry, a.Now())
	if s.suppression.Holds(entry.Out(best.face.ID), a.Now()) {
		return
	}
	s.forward(a, p, entry, space, best)
	if !retransmitted && len(candidates) > 1 && s.probeIsDue(a, space) {
		*best = candidates[0]
		s.probe(a, p, entry, space, candidates[1:])
	}
}

// candidate is a next hop that the Interest may take.
type candidate struct {
	face *face.Face
	cost uint64
	path
}

func (s *asf) appendCandidates(list []candidate, a strategy.Actions, p *plane.Packet, space namespace, hops []table.NextHop) []candidate {
	for _, hop := range hops {
		if out := a.Face(hop.Face); plane.MayForward(p.Interest.Name, p.Face, out) {
			list = append(list, candidate{out, hop.Cost, s.path(a, space, hop.Face)})
		}
	}
	return list
}

// compareRank puts working paths first, by round trip; then unmeasured and then failed ones, by cost.
func compareRank(a, b candidate) int {
	return cmp.Or(cmp.Compare(a.state.rank(), b.state.rank()), cmp.Compare(a.delay(), b.delay()),
		cmp.Compare(a.cost, b.cost), cmp.Compare(a.face.ID, b.face.ID))
}

// choose returns the best candidate not yet tried, or else the one tried longest ago.
func choose(candidates []candidate, entry table.Pending, now time.Duration) (best *candidate) {
	earliest := clock.Never
	for i := range candidates {
		c, tried := &candidates[i], time.Duration(-1)
		if out := entry.Out(c.face.ID); out != nil && out.Expires > now {
			tried = out.Sent
		}
		if tried < earliest || tried == earliest && compareRank(*c, *best) < 0 {
			best, earliest = c, tried
		}
	}
	return best
}

func (s *asf) forward(a strategy.Actions, p *plane.Packet, entry table.Pending, space namespace, to *candidate) {
	record := a.SendInterest(p, entry, to.face, ndn.Headers{})
	if record == nil {
		return
	}
	record.Suppress = s.suppression.Next(record.Suppress)
	if to.answerBy == 0 {
		to.answerBy = a.Now() + to.rtt.Timeout()
		s.store(a, space, to.face.ID, to.path)
	}
}

func (s *asf) AfterReceiveNack(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	// Duplicate says that the Interest got there another way, not that this one is broken.
	if space := *table.StateOf[namespace](entry); p.NackReason != ndn.NackDuplicate {
		s.store(a, space, p.Face.ID, path{state: failed, rtt: s.path(a, space, p.Face.ID).rtt})
	}
	strategy.RelayNack(a, p, entry)
}

// Close implements strategy.Closer.
func (s *asf) Close(c plane.Exclusive) {
	s.paths.Close(c)
	s.nextProbes.Close(c)
	s.overtaken.Close(c)
}
