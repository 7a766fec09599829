package routing

import (
	"cmp"
	"slices"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/adjacency"
)

// protocol is the router as its sessions see it: an adjacency.Protocol.
type protocol Router

// raised is a distance that has grown, in a message that awaits its acknowledgement.
type raised struct {
	route   *route
	message uint64
}

func (p *protocol) HasRoomForNeighbor() bool {
	return (*Router)(p).usedBytes()+len(p.all)*peerCost <= p.options.Limit.Bytes
}

func (p *protocol) NeighborUp(c plane.Exclusive, session *adjacency.Neighbor) {
	r := (*Router)(p)
	n := &neighbor{Neighbor: session, name: string(session.Name), share: &share{owner: session.Owner}, lastRise: map[*route]uint64{},
		exchangeOfClaims: exchangeOfClaims{mentions: map[claimID]int{}, isOwed: map[*claim]bool{}}}
	at, _ := slices.BinarySearchFunc(r.neighbors, n, func(a, b *neighbor) int {
		return cmp.Or(a.Name.Compare(b.Name), cmp.Compare(a.Face.ID, b.Face.ID))
	})
	r.bySession[session], r.neighbors = n, slices.Insert(r.neighbors, at, n)
	if r.hasTwinNeighbors(n.name) {
		r.suspect(c, n.name, nil)
	}
	r.touchAll(c)
}

func (p *protocol) NeighborChanged(c plane.Exclusive, _ *adjacency.Neighbor) {
	(*Router)(p).touchAll(c)
}

func (p *protocol) NeighborDown(c plane.Exclusive, session *adjacency.Neighbor) {
	r, n := (*Router)(p), p.bySession[session]
	n.missed.Stop()
	n.outbox, n.unconfirmed, n.lastRise, n.share.orphaned = nil, nil, nil, true
	for id, count := range n.mentions {
		r.claims.count(id, -count)
	}
	n.exchangeOfClaims = exchangeOfClaims{}
	delete(r.bySession, session)
	r.neighbors = slices.DeleteFunc(r.neighbors, func(other *neighbor) bool { return other == n })
	r.touchAll(c)
}

func (p *protocol) Fill(c plane.Exclusive, session *adjacency.Neighbor, payload []byte, number uint64) []byte {
	r, n := (*Router)(p), p.bySession[session]
	payload = append(r.payload[:0], payload...)
	if n.askAgain {
		n.askAgain, payload = false, ndn.AppendTLV(payload, typeAskAgain)
	}
	payload = n.appendClaims(payload, adjacency.PayloadSize)
	w, outbox := &r.writing, n.outbox
	for len(n.outbox) > 0 && len(payload)+len(w.body) < adjacency.PayloadSize {
		rt := n.outbox[0]
		n.outbox[0], n.outbox = nil, n.outbox[1:]
		to := r.peerOf(rt, n)
		to.queued = false
		rec := rt.recordFor(to)
		if !to.upToDate(rec) {
			r.prefix = append(r.prefix[:0], rt.prefix...)
			if n.Extended && w.takes(rec, rt.kind()) {
				w.add(r.prefix)
			} else {
				payload = w.end(payload)
				w.begin(rec, rt.kind(), r.prefix)
			}
			r.counts.sent[rt.kind()]++
			r.tell(rt, to, rec, number)
		}
		if rec == (record{}) && rt.nearest.selected.anchor == "" {
			r.touch(c, rt) // this may have been its last use
		}
	}
	if len(n.outbox) == 0 {
		n.outbox = emptied(outbox)
	}
	r.payload = w.end(payload)
	return slices.Clone(r.payload)
}

// keep returns an offer to hold on to: one that the route or the last record already has, if it can.
func (r *Router) keep(rt *route, o offer) *offer {
	if o == (offer{}) {
		return r.nothing
	}
	if *rt.nearest.selected == o {
		return rt.nearest.selected
	}
	for i := range rt.peers {
		if heard := rt.peers[i].heard; *heard == o {
			return heard
		}
	}
	if *r.lastKept != o {
		r.lastKept = new(o)
	}
	return r.lastKept
}

func (r *Router) tell(rt *route, p *peer, rec record, message uint64) {
	before := p.told.reach()
	p.told, p.repeat = r.keep(rt, rec.nearest), false
	if p.branch != nil {
		p.branch.root.told, p.branch.told = r.keep(rt, rec.root), rec.signals
	}
	p.believed = min(p.believed, p.told.reach())
	// Only a rise is acknowledged at once. What follows the last one is no lower than the latest, so nothing else is waited for.
	if p.told.reach() > before {
		p.unconfirmed, p.lastRise[rt] = append(p.unconfirmed, raised{rt, message}), message
	}
}

// reach is the advert's distance, or unreachable if there is none.
func (a *advert) reach() uint32 {
	if a.anchor == "" {
		return unreachable
	}
	return uint32(a.distance)
}

func (p *protocol) Acknowledged(c plane.Exclusive, session *adjacency.Neighbor, number uint64) {
	r, n := (*Router)(p), p.bySession[session]
	for len(n.unconfirmed) > 0 && n.unconfirmed[0].message <= number {
		rise := n.unconfirmed[0]
		n.unconfirmed[0], n.unconfirmed = raised{}, n.unconfirmed[1:]
		if n.lastRise[rise.route] == rise.message {
			delete(n.lastRise, rise.route)
			r.confirm(c, rise.route, n)
		}
	}
	if n.hasMail() { // the window has opened
		r.sessions.Flush(c, session)
	}
}

// confirm notes that a neighbour no longer relies on any distance below the one that it was last told.
func (r *Router) confirm(c plane.Exclusive, rt *route, n *neighbor) {
	if to := r.peerOf(rt, n); to.believed != to.told.reach() {
		to.believed = to.told.reach()
		r.touch(c, rt)
	}
}

func (p *protocol) Deliver(c plane.Exclusive, session *adjacency.Neighbor, payload []byte) (urgent bool) {
	r, n := (*Router)(p), p.bySession[session]
	if !ndn.WellFormed(payload) {
		c.Drop(n.Face, drop.MalformedPacket)
	}
	for typ, value := range ndn.Elements(payload) {
		switch typ {
		case typePrefixRecord:
			urgent = r.hearRun(c, n, unicast, value) || urgent
		case typeGroupRecord:
			urgent = r.hearRun(c, n, multipoint, value) || urgent
		case typeWantClaim:
			r.hearWant(c, n, value)
		case typeClaim:
			r.hearClaim(c, n, value)
		case typeAskAgain:
			r.repeatAll(c, n)
		}
	}
	return urgent
}

func (r *Router) repeatAll(c plane.Exclusive, n *neighbor) {
	if n.repeating {
		return
	}
	n.repeating = true
	plane.ForEach(c, slices.Clone(r.all), step, func(c plane.Exclusive, rt *route) {
		if to := r.peerOf(rt, n); to != nil && to.toldRecord() != (record{}) {
			to.repeat = true
			r.touch(c, rt)
		}
	}, func(plane.Exclusive) { n.repeating = false })
}

// hearRun takes in a record for each of its prefixes. It reports whether a distance
// has risen: the sender can use no farther next hop until that is acknowledged.
func (r *Router) hearRun(c plane.Exclusive, n *neighbor, k kind, body []byte) (risen bool) {
	var rec record
	first, err := rec.decode(body)
	if err == nil {
		var nearest, root *offer
		err = eachPrefix(first, body, func(prefix ndn.Name) {
			r.counts.received[k]++
			if rec == (record{}) && r.routes[k][string(prefix)] == nil {
				return
			}
			rt := r.open(c, k, prefix, n.share)
			if rt == nil {
				r.askAgainLater(c, n)
				return
			}
			from := r.peerOf(rt, n)
			if nearest == nil {
				nearest, root = r.keep(rt, rec.nearest), r.keep(rt, rec.root)
			}
			risen = risen || nearest.reach() > from.heard.reach()
			if from.branch != nil {
				from.branch.root.heard, from.branch.heard = root, rec.signals
			}
			r.hear(c, rt, from, nearest)
		})
	}
	if err != nil {
		c.Drop(n.Face, drop.MalformedPacket)
	}
	return risen
}

func (r *Router) hear(c plane.Exclusive, rt *route, from *peer, heard *offer) {
	if heard.claim != from.heard.claim {
		r.mention(from.neighbor, from.heard.claim, -1)
		r.mention(from.neighbor, heard.claim, 1)
	}
	from.refused = from.refused && heard.anchor == from.heard.anchor
	risen := heard.reach() > from.heard.reach()
	from.heard = heard
	if risen && rt.group == nil && (rt.pending || len(r.pending) >= step || r.stepping) {
		// Its turn may come after the acknowledgement, which promises that we no longer rely on the old distance.
		r.judge(c, rt, from)
		r.install(c, rt)
	}
	r.touch(c, rt)
}

// askAgainLater has a neighbour repeat its records, once there is room for those that were refused.
func (r *Router) askAgainLater(c plane.Exclusive, n *neighbor) {
	if n.missed.Pending() {
		return
	}
	n.missed = c.After(retryInterval, func(c plane.Exclusive) {
		n.askAgain = r.hasRoom(n.share, nil)
		if n.askAgain {
			r.sessions.Flush(c, n.Neighbor)
		} else {
			r.askAgainLater(c, n)
		}
	})
}
