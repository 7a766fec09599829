// Package routing is a distance vector to the nearest anchor of each prefix,
// and for multicast groups the spanning tree of "Efficient Multi-Source
// Multicasting in Information Centric Networks".
//
// All that a router tells a neighbour about a prefix is one record, which stands
// until the next replaces it. A change makes the router work out the prefix's
// route afresh from its neighbours' records, and send those of its own that now
// differ. So there are no periodic updates, requests need no retries, and a
// queue is never longer than the table.
package routing

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/adjacency"
	"ndnfwd/internal/table"
)

// Options are fixed for a Router's life.
type Options struct {
	adjacency.Options
	AdvertiseRegistered bool
	Limit               table.Limit // of prefixes and groups
}

// Router is one router. Use it on the control plane, but for Group.
type Router struct {
	options   Options
	name      string
	sessions  *adjacency.Manager
	neighbors []*neighbor // by name, then face
	bySession map[*adjacency.Neighbor]*neighbor

	routes  [kinds]map[string]*route
	all     []*route     // in an order that does not depend on a map's
	bytes   int          // of routes, without their peers
	local   share        // what this router's applications have added
	rescan  *plane.Timer // some of theirs found no room
	pending []*route     // to be worked out
	woken   bool
	work    plane.Task
	lastSeq uint64

	counts   counts
	warnings clock.RateLimit
}

// neighbor is a row of the link cost table, with what waits to be sent on the link.
type neighbor struct {
	*adjacency.Neighbor
	share       share
	outbox      []*route
	unconfirmed []raised
	missed      *plane.Timer // records were refused for lack of room
	askAgain    bool
}

// Start starts routing. Choose Strategy for Prefix next.
func Start(c plane.Exclusive, options Options) (r *Router, err error) {
	r = &Router{options: options, name: string(options.Name), bySession: map[*adjacency.Neighbor]*neighbor{},
		routes: [kinds]map[string]*route{{}, {}},
		// Starting from the date spares a restarted anchor the requests that would otherwise raise its numbers.
		lastSeq: uint64(max(c.Wall().UnixMilli(), 0))}
	r.work = r.drain
	r.sessions, err = adjacency.Start(c, options.Options, (*protocol)(r))
	if err != nil {
		return nil, err
	}
	c.Observe(r)
	return r, nil
}

// SetPrefixes replaces the prefixes that are advertised whether or not an application registers them.
func (r *Router) SetPrefixes(c plane.Exclusive, prefixes []ndn.Name) (err error) {
	for _, rt := range r.all {
		if rt.configured {
			rt.configured = false
			r.touch(c, rt)
		}
	}
	for _, prefix := range prefixes {
		if rt := r.open(c, unicast, prefix, nil); rt == nil {
			err = ErrFull
		} else {
			rt.configured = true
			r.touch(c, rt)
		}
	}
	return err
}

// Name is the router's.
func (r *Router) Name() ndn.Name { return r.options.Name }

// Prefix is where routing's own Interests are named.
const Prefix = "/localhop/fwd/routing"

// Intercept takes an Interest under Prefix, which the PIT must not see.
func (r *Router) Intercept(w plane.Worker, p *plane.Packet) { r.sessions.Intercept(w, p) }

// touch has a route worked out again, once the current changes have all been taken in.
func (r *Router) touch(c plane.Exclusive, rt *route) {
	if !rt.pending {
		rt.pending, r.pending = true, append(r.pending, rt)
	}
	r.wake(c)
}

func (r *Router) touchAll(c plane.Exclusive) {
	for _, rt := range r.all {
		r.touch(c, rt)
	}
}

func (r *Router) wake(c plane.Exclusive) {
	if !r.woken {
		r.woken = true
		if !c.Post(r.work) {
			c.After(0, r.work)
		}
	}
}

// step bounds the routes that are worked out while forwarding waits.
const step = 256

func (r *Router) drain(c plane.Exclusive) {
	for done := 0; len(r.pending) > 0 && done < step; done++ {
		rt := r.pending[0]
		r.pending[0], r.pending, rt.pending = nil, r.pending[1:], false
		r.update(c, rt)
	}
	for _, n := range r.neighbors {
		if len(n.outbox) > 0 || n.askAgain {
			r.sessions.Flush(c, n.Neighbor)
		}
	}
	r.woken = len(r.pending) > 0
	if r.woken {
		c.After(time.Millisecond, r.work)
	}
}

// update works out all that follows from a route's records.
func (r *Router) update(c plane.Exclusive, rt *route) {
	r.alignPeers(rt)
	if rt.nearest.choose(c.Now(), r, rt, toNearest) {
		r.counts.changes++
	}
	if rt.group != nil {
		r.updateGroup(c, rt)
	} else {
		r.install(c, rt)
	}
	for i := range rt.peers {
		if p := &rt.peers[i]; !p.queued && !p.upToDate(rt.recordFor(p)) {
			p.queued, p.outbox = true, append(p.outbox, rt)
		}
	}
	r.age(c, rt)
}

// alignPeers gives a route one peer for each neighbour, in the same order.
func (r *Router) alignPeers(rt *route) {
	if slices.EqualFunc(rt.peers, r.neighbors, func(p peer, n *neighbor) bool { return p.neighbor == n }) {
		return
	}
	old := rt.peers
	rt.peers = make([]peer, len(r.neighbors))
	for i, n := range r.neighbors {
		for len(old) > 0 && !old[0].Up() {
			old = old[1:]
		}
		if len(old) > 0 && old[0].neighbor == n {
			rt.peers[i], old = old[0], old[1:]
		} else {
			rt.peers[i] = newPeer(n, rt)
		}
	}
}

func (r *Router) warn(c plane.Exclusive, message string, fields ...zap.Field) {
	if r.warnings.Allow(c.Now(), 10*time.Second, 3) {
		c.Log().Warn(message, fields...)
	}
}
