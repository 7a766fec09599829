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
	r, n := (*Router)(p), &neighbor{Neighbor: session}
	at, _ := slices.BinarySearchFunc(r.neighbors, n, func(a, b *neighbor) int {
		return cmp.Or(a.Name.Compare(b.Name), cmp.Compare(a.Face.ID, b.Face.ID))
	})
	r.bySession[session], r.neighbors = n, slices.Insert(r.neighbors, at, n)
	r.touchAll(c)
}

func (p *protocol) NeighborDown(c plane.Exclusive, session *adjacency.Neighbor) {
	r, n := (*Router)(p), p.bySession[session]
	n.missed.Stop()
	n.outbox, n.unconfirmed, n.share.orphaned = nil, nil, true
	delete(r.bySession, session)
	r.neighbors = slices.DeleteFunc(r.neighbors, func(other *neighbor) bool { return other == n })
	r.touchAll(c)
}

func (p *protocol) Fill(c plane.Exclusive, session *adjacency.Neighbor, payload []byte, number uint64) []byte {
	r, n := (*Router)(p), p.bySession[session]
	if n.askAgain {
		n.askAgain, payload = false, ndn.AppendTLV(payload, typeAskAgain)
	}
	for len(n.outbox) > 0 && len(payload) < adjacency.PayloadSize {
		rt := n.outbox[0]
		n.outbox[0], n.outbox = nil, n.outbox[1:]
		to := r.peerOf(rt, n)
		to.queued = false
		rec := rt.recordFor(to)
		if !to.upToDate(rec) {
			payload = rec.append(payload, rt.kind(), rt.prefix)
			r.counts.sent[rt.kind()]++
			to.tell(rt, rec, number)
		}
		if rec == (record{}) {
			r.touch(c, rt) // this may have been its last use
		}
	}
	return payload
}

func (p *peer) tell(rt *route, rec record, message uint64) {
	p.told, p.lastTold, p.repeat = rec.nearest, message, false
	if p.branch != nil {
		p.branch.root.told, p.branch.told = rec.root, rec.signals
	}
	if distance := p.toldDistance(); distance > p.believed {
		p.unconfirmed = append(p.unconfirmed, raised{rt, message})
	} else {
		p.believed = distance
	}
}

func (p *peer) toldDistance() uint64 {
	if p.told.anchor == "" {
		return unreachable
	}
	return p.told.distance
}

func (p *protocol) Acknowledged(c plane.Exclusive, session *adjacency.Neighbor, number uint64) {
	r, n := (*Router)(p), p.bySession[session]
	for len(n.unconfirmed) > 0 && n.unconfirmed[0].message <= number {
		rt := n.unconfirmed[0].route
		n.unconfirmed[0], n.unconfirmed = raised{}, n.unconfirmed[1:]
		if to := r.peerOf(rt, n); to.lastTold <= number && to.believed != to.toldDistance() {
			to.believed = to.toldDistance()
			r.touch(c, rt)
		}
	}
	if len(n.outbox) > 0 || n.askAgain { // the window has opened
		r.wake(c)
	}
}

func (p *protocol) Deliver(c plane.Exclusive, session *adjacency.Neighbor, payload []byte) {
	r, n := (*Router)(p), p.bySession[session]
	if !ndn.WellFormed(payload) {
		c.Drop(n.Face, drop.MalformedPacket)
	}
	for typ, value := range ndn.Elements(payload) {
		switch typ {
		case typePrefixRecord:
			r.hear(c, n, unicast, value)
		case typeGroupRecord:
			r.hear(c, n, multipoint, value)
		case typeAskAgain:
			for _, rt := range r.all {
				to := r.peerOf(rt, n)
				to.repeat = to.toldRecord() != record{}
			}
			r.touchAll(c)
		}
	}
}

func (r *Router) hear(c plane.Exclusive, n *neighbor, k kind, body []byte) {
	var rec record
	prefix, err := rec.decode(body)
	if err != nil {
		c.Drop(n.Face, drop.MalformedPacket)
		return
	}
	r.counts.received[k]++
	if rec == (record{}) && r.routes[k][string(prefix)] == nil {
		return
	}
	rt := r.open(c, k, prefix, &n.share)
	if rt == nil {
		r.askAgainLater(c, n)
		return
	}
	from := r.peerOf(rt, n)
	from.heard = rec.nearest
	if from.branch != nil {
		from.branch.root.heard, from.branch.heard = rec.root, rec.signals
	}
	if len(rt.installed) > 0 && (rt.pending || len(r.pending) >= step) {
		r.install(c, rt) // its turn may come after the acknowledgement, which promises that we no longer rely on the old distance
	}
	r.touch(c, rt)
}

// askAgainLater has a neighbour repeat its records, once there is room for those that were refused.
func (r *Router) askAgainLater(c plane.Exclusive, n *neighbor) {
	if n.missed.Pending() {
		return
	}
	n.missed = c.After(retryInterval, func(c plane.Exclusive) {
		n.askAgain = r.hasRoom(&n.share)
		if n.askAgain {
			r.wake(c)
		} else {
			r.askAgainLater(c, n)
		}
	})
}
