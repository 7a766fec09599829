package routing

import (
	"cmp"
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
)

const (
	unreachable = 1 << 32
	maxSeq      = 1 << 62

	// sourceHold is how long a feasible distance outlives its use: longer than any update can be under way.
	sourceHold = 30 * time.Second
	maxSources = 64
)

// advert is a distance to an anchor, as of a sequence number that only the anchor may raise. The zero value is no route.
type advert struct {
	anchor        string
	seq, distance uint64
	origin
}

// origin is what an anchor says of itself, which others pass on unchanged. A router of the first protocol leaves it out.
type origin struct {
	instance uint32 // new at each start
	claim    claimID
}

// request asks for an anchor's sequence number to reach seq. It stands until it is met or withdrawn.
type request struct {
	anchor string
	seq    uint64
}

// offer is one router's word to another about one destination.
type offer struct {
	advert
	wants request
}

// exchange holds offers that never change, so that the prefixes of one anchor can share them. Neither is nil.
type exchange struct{ heard, told *offer }

// goal is what a vector leads to.
type goal struct {
	exchange func(p *peer) *exchange
	compare  func(a, b advert) int
}

// toNearest prefers the smallest name among the nearest anchors.
func toNearest() goal {
	return goal{func(p *peer) *exchange { return &p.exchange },
		func(a, b advert) int {
			return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.anchor, b.anchor))
		}}
}

// vector is a distance vector's state for one destination. Its feasibility
// condition is that of RFC 8966, and for the root anchor it is the paper's ROC:
// a neighbour may be chosen if it has a newer sequence number than we have
// advertised for its anchor, or the same and a distance below any of ours.
type vector struct {
	selected  advert
	successor *neighbor // nil at the anchor, and with no route
	sources   []source

	relayed request // to the successor, for our neighbours
	// A better neighbour that only a newer sequence number will make feasible.
	blocked   *neighbor
	unblocker request
}

// source is the feasible distance to one anchor.
type source struct {
	anchor        string
	seq, distance uint64
	expires       time.Duration
}

func (v *vector) source(anchor string) *source {
	for i := range v.sources {
		if v.sources[i].anchor == anchor {
			return &v.sources[i]
		}
	}
	return nil
}

// needs returns the sequence number that an advert lacks to be feasible, or 0.
func (v *vector) needs(heard advert) uint64 {
	switch s := v.source(heard.anchor); {
	case s == nil || heard.seq > s.seq || heard.seq == s.seq && heard.distance < s.distance:
		return 0
	case heard.distance < s.distance:
		return s.seq
	default:
		return min(s.seq+1, maxSeq)
	}
}

// choose selects the best feasible route, and reports whether its anchor, distance or neighbour changed.
// Peers are in order of name, so a tie goes to the lexicographically smallest next hop.
func (v *vector) choose(now time.Duration, r *Router, rt *route, to func() goal) (changed bool) {
	goal := to()
	v.sources = slices.DeleteFunc(v.sources, func(s source) bool { return s.expires <= now })
	better := func(a, b advert) bool { return b.anchor == "" || goal.compare(a, b) < 0 }

	var feasible advert
	var successor *neighbor
	if rt.isAnchor() {
		feasible = advert{anchor: r.name, origin: origin{instance: r.instance}}
		if rt.claim != nil {
			feasible.claim = rt.claim.id
		}
	}
	best := feasible
	v.blocked, v.unblocker = nil, request{}
	for i := range rt.peers {
		p := &rt.peers[i]
		heard := goal.exchange(p).heard.advert
		through := advert{heard.anchor, heard.seq, heard.distance + p.Cost, heard.origin}
		if heard.anchor == "" || heard.anchor == r.name || through.distance >= unreachable || p.doubted {
			continue
		}
		needed := v.needs(heard)
		if needed == 0 && better(through, feasible) {
			feasible, successor = through, p.neighbor
		}
		if better(through, best) {
			best, v.blocked, v.unblocker = through, nil, (request{})
			if needed != 0 {
				v.blocked, v.unblocker = p.neighbor, request{heard.anchor, needed}
			}
		}
	}

	wanted := uint64(0)
	for i := range rt.peers {
		if wants := goal.exchange(&rt.peers[i]).heard.wants; wants.anchor == feasible.anchor {
			wanted = max(wanted, wants.seq)
		}
	}
	v.relayed = (request{})
	if feasible.anchor == r.name {
		feasible.seq = v.issue(r, wanted)
	} else if wanted > feasible.seq {
		v.relayed = request{feasible.anchor, wanted}
	}

	changed = feasible.anchor != v.selected.anchor || feasible.distance != v.selected.distance || successor != v.successor
	r.seqSpent = r.seqSpent || v.selected.anchor == r.name && feasible.anchor != r.name
	if old := v.source(v.selected.anchor); old != nil {
		old.expires = now + sourceHold
	}
	v.selected, v.successor = feasible, successor
	if successor != nil {
		v.tighten()
	}
	return changed
}

// issue returns this anchor's sequence number, raised to what its neighbours want.
func (v *vector) issue(r *Router, wanted uint64) uint64 {
	seq := v.selected.seq
	if v.selected.anchor != r.name {
		if r.seqSpent { // others may remember an earlier time as anchor
			r.lastSeq, r.seqSpent = min(r.lastSeq+1, maxSeq), false
		}
		seq = r.lastSeq
	}
	seq = max(seq, wanted)
	r.lastSeq = max(r.lastSeq, seq)
	return seq
}

// tighten lowers the selected anchor's feasible distance to what we now advertise.
func (v *vector) tighten() {
	s, tight := v.source(v.selected.anchor), source{v.selected.anchor, v.selected.seq, v.selected.distance, clock.Never}
	switch {
	case s == nil && len(v.sources) == maxSources:
		v.sources = slices.Delete(v.sources, 0, 1)
		fallthrough
	case s == nil:
		v.sources = append(v.sources, tight)
	case v.selected.seq > s.seq || v.selected.distance < s.distance:
		*s = tight
	default:
		s.expires = clock.Never
	}
}

func (v *vector) nextExpiry() time.Duration {
	next := clock.Never
	for i := range v.sources {
		next = min(next, v.sources[i].expires)
	}
	return next
}

func (v *vector) offerTo(n *neighbor) offer {
	switch n {
	case v.successor:
		return offer{v.selected, v.relayed}
	case v.blocked:
		return offer{v.selected, v.unblocker}
	}
	return offer{advert: v.selected}
}
