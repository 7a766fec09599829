package routing

import (
	"cmp"
	"time"
)

// group is a row of the multipoint routing table.
type group struct {
	anchor   bool // a local member makes this router an anchor
	receives bool // a local receiver has sent a long-term Interest

	root      vector
	reports   bool // we are on a path from a border to our nearest anchor
	joins     bool // we belong in the MIDST
	joined    bool // and the root's reply has reached us
	subscribe bool // we pass a long-term Interest toward the nearest anchor

	Delivery
}

// branch is a peer's part in a group.
type branch struct {
	root        exchange
	heard, told signals
	sends       permit
	accepts     permit
}

// branchRecord is the multipoint part of a record.
type branchRecord struct {
	root    offer
	signals signals
}

// signals are requests and replies. Each stands for as long as its bit is set.
type signals uint8

const (
	nextHop      signals = 1 << iota // you are my next hop to my nearest anchor
	borderReport                     // and behind me is a border with another anchor's routers
	joinRequest                      // you are my next hop to the root, and I belong in the MIDST
	joinReply                        // I am in the MIDST, and you have joined through me
	longInterest                     // send me every object of the group
	answersBeats                     // I report on the beats that you send me

	allSignals = 1<<iota - 1
)

// toRoot prefers the anchor with the smallest name, then the shortest way to it.
func toRoot() goal {
	return goal{func(p *peer) *exchange { return &p.branch.root },
		func(a, b advert) int {
			return cmp.Or(cmp.Compare(a.anchor, b.anchor), cmp.Compare(a.distance, b.distance))
		}}
}

// buildTree elects the root and decides this router's place in the MIDST.
func (r *Router) buildTree(now time.Duration, rt *route) (changed bool) {
	g := rt.group
	changed = g.root.choose(now, r, rt, toRoot)
	g.reports, g.joins, g.joined, g.subscribe = false, g.anchor, g.root.selected.anchor == r.name, g.receives
	for i := range rt.peers {
		p := &rt.peers[i]
		g.reports = g.reports || rt.isBorder(p) || p.branch.heard&borderReport != 0
		g.joins = g.joins || g.isChild(p)
		g.joined = g.joined || g.isParent(p)
		g.subscribe = g.subscribe || p.branch.heard&longInterest != 0 && p.neighbor != rt.nearest.successor
	}
	g.joined = g.joined && g.joins
	// The MIDST brings every object, so a long-term Interest need go no further.
	g.subscribe = g.subscribe && !g.joined
	return changed
}

func (rt *route) isBorder(p *peer) bool {
	return p.heard.anchor != "" && rt.nearest.selected.anchor != "" && p.heard.anchor != rt.nearest.selected.anchor
}

// notifies is the root-anchor notification condition (RNC), repaired. The root
// is told across each border between two anchors' routers, and both ways along
// the path from that border to each anchor. Those links join all anchors of a
// connected network, which the paper's one-way rule does not.
func (rt *route) notifies(p *peer) bool {
	return rt.isBorder(p) || p.branch.heard&borderReport != 0 || rt.group.reports && p.neighbor == rt.nearest.successor
}

// isChild reports whether a neighbour asks to join our root's MIDST through us.
func (g *group) isChild(p *peer) bool {
	return p.branch.heard&joinRequest != 0 && p.neighbor != g.root.successor && g.sharesRoot(p)
}

// isParent reports whether our next hop to the root has answered our join request.
func (g *group) isParent(p *peer) bool {
	return p.branch.heard&joinReply != 0 && p.neighbor == g.root.successor && g.sharesRoot(p)
}

func (g *group) sharesRoot(p *peer) bool {
	return g.root.selected.anchor != "" && p.branch.root.heard.anchor == g.root.selected.anchor
}

func (g *group) inTreeWith(p *peer) bool { return g.joined && (g.isChild(p) || g.isParent(p)) }

func (rt *route) branchRecordFor(p *peer) (rec branchRecord) {
	g, upstream := rt.group, p.neighbor == rt.nearest.successor
	if rt.notifies(p) {
		rec.root = g.root.offerTo(p.neighbor)
	}
	for signal, holds := range [...]bool{
		nextHop:      upstream,
		borderReport: upstream && g.reports,
		joinRequest:  g.joins && p.neighbor == g.root.successor,
		joinReply:    g.joined && g.isChild(p),
		longInterest: upstream && g.subscribe,
	} {
		if holds {
			rec.signals |= signals(signal)
		}
	}
	if rec.signals != 0 || rt.nearest.selected.anchor != "" { // a record that withdraws must stay empty
		rec.signals |= answersBeats
	}
	return rec
}
