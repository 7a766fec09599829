package routing

import (
	"time"

	"ndnfwd/internal/plane"
)

// deferral is how long a new sequence number waits that a neighbour has not asked for. It goes to
// every router, and so would hold up the few messages that mend a route. It must go, though:
// a router with a newer number than its neighbours' has no feasible one to fall back on.
const deferral = 100 * time.Millisecond

// queueRecords puts a route into the outbox of each neighbour whose record has changed.
func (r *Router) queueRecords(c plane.Exclusive, rt *route) {
	for i := range rt.peers {
		p := &rt.peers[i]
		if p.queued {
			continue
		}
		switch rec := rt.recordFor(p); {
		case p.upToDate(rec):
		case rt.group == nil && !rt.overdue && p.canWaitFor(rec.nearest):
			r.deferRecords(c, rt)
		default:
			p.queued, p.outbox = true, append(p.outbox, rt)
		}
	}
	rt.overdue = false
}

// canWaitFor reports whether an offer has no news but a sequence number that the neighbour does not ask for.
func (p *peer) canWaitFor(o offer) bool {
	asked := p.heard.wants.anchor == o.anchor && p.heard.wants.seq > p.told.seq
	o.seq = p.told.seq
	return o == *p.told && !asked && !p.repeat
}

func (r *Router) deferRecords(c plane.Exclusive, rt *route) {
	if rt.deferred {
		return
	}
	if len(r.deferred) == 0 {
		c.After(deferral, r.sendDeferred)
	}
	rt.deferred, r.deferred = true, append(r.deferred, rt)
}

func (r *Router) sendDeferred(c plane.Exclusive) {
	routes := r.deferred
	r.deferred = nil
	plane.ForEach(c, routes, step, func(c plane.Exclusive, rt *route) {
		rt.deferred, rt.overdue = false, true
		r.touch(c, rt)
	}, nil)
}
