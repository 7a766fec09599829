package routing

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	unreachable = math.MaxUint32
	maxSeq      = 1 << 62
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
	selected  *offer    // never nil, and with no request
	successor *neighbor // nil at the anchor, and with no route
	aftermath *aftermath
}

// aftermath is what a failure or a change of anchor leaves for a while. Most vectors have none.
type aftermath struct {
	sources []source
	requests
}

// requests are those that a vector makes.
type requests struct {
	relayed request // to the successor, for our neighbours
	// A better neighbour that only a newer sequence number will make feasible.
	blocked   *neighbor
	unblocker request
}

// choose selects the best feasible route, and reports whether its anchor, distance or neighbour changed.
// Peers are in order of name, so a tie goes to the lexicographically smallest next hop.
func (v *vector) choose(now time.Duration, r *Router, rt *route, to func() goal) (changed bool) {
	goal := to()
	var after aftermath
	if v.aftermath != nil {
		v.aftermath.sources = slices.DeleteFunc(v.aftermath.sources, func(s source) bool { return s.expires <= now })
		after.sources = v.aftermath.sources
	}
	better := func(a, b advert) bool { return b.anchor == "" || goal.compare(a, b) < 0 }

	var feasible advert
	var successor *neighbor
	if rt.isAnchor() {
		feasible = advert{anchor: r.name, origin: origin{instance: r.instance}}
		if own := r.ownClaims[rt]; own != nil {
			feasible.claim = own.id
		}
	}
	best := feasible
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
			best, after.requests = through, requests{}
			if needed != 0 {
				after.blocked, after.unblocker = p.neighbor, request{heard.anchor, needed}
			}
		}
	}

	wanted := uint64(0)
	for i := range rt.peers {
		if wants := goal.exchange(&rt.peers[i]).heard.wants; wants.anchor == feasible.anchor {
			wanted = max(wanted, wants.seq)
		}
	}
	if feasible.anchor == r.name {
		feasible.seq = v.issue(r, wanted)
	} else if wanted > feasible.seq {
		after.relayed = request{feasible.anchor, wanted}
	}

	changed = feasible.anchor != v.selected.anchor || feasible.distance != v.selected.distance || successor != v.successor
	r.seqSpent = r.seqSpent || v.selected.anchor == r.name && feasible.anchor != r.name
	after.sources = v.sourcesAfter(feasible, now)
	v.selected, v.successor = r.keep(rt, offer{advert: feasible}), successor
	v.keepAftermath(after)
	return changed
}

func (v *vector) keepAftermath(after aftermath) {
	switch {
	case len(after.sources) == 0 && after.requests == requests{}:
		v.aftermath = nil
	case v.aftermath == nil:
		v.aftermath = new(after)
	default:
		*v.aftermath = after
	}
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

func (v *vector) offerTo(n *neighbor) offer {
	switch {
	case v.aftermath == nil:
	case n == v.successor:
		return offer{v.selected.advert, v.aftermath.relayed}
	case n == v.aftermath.blocked:
		return offer{v.selected.advert, v.aftermath.unblocker}
	}
	return *v.selected
}
