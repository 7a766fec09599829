package routing

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// kind keeps groups apart from prefixes, so that registering a group's name does not make an anchor of the group.
type kind uint8

const (
	unicast kind = iota
	multipoint
	kinds
)

// route is a prefix's row of the routing table, with its rows of the neighbour table.
type route struct {
	prefix  ndn.Name
	nearest vector
	peers   []peer
	group   *group // nil for a unicast prefix

	configured, registered bool
	installed              []hop
	retryAt                time.Duration // after the RIB had no room

	owner   *share
	index   int // in Router.all
	pending bool
	timer   *plane.Timer
}

// peer is what a route has heard from one neighbour, and told it.
type peer struct {
	*neighbor
	exchange
	branch *branch // of a group

	// believed is the least distance that the neighbour may still take for ours.
	believed uint64
	lastTold uint64 // the number of a message
	queued   bool
	repeat   bool // it has asked for the record again
}

func newPeer(n *neighbor, rt *route) peer {
	p := peer{neighbor: n, believed: unreachable}
	if rt.group != nil {
		p.branch = new(branch)
	}
	return p
}

func (rt *route) kind() kind {
	if rt.group != nil {
		return multipoint
	}
	return unicast
}

func (rt *route) isAnchor() bool {
	return rt.configured || rt.registered || rt.group != nil && rt.group.anchor
}

func (r *Router) peerOf(rt *route, n *neighbor) *peer {
	r.alignPeers(rt)
	for i := range rt.peers {
		if rt.peers[i].neighbor == n {
			return &rt.peers[i]
		}
	}
	return nil
}

// MaxPrefixSize bounds the encoded size of a prefix that is advertised.
const MaxPrefixSize = 2048

// ErrFull says that the routing table has no room.
var ErrFull = errors.New("the routing table is full; see routing.max_prefixes and routing.max_bytes")

// CheckPrefix says why a prefix cannot be advertised, if it cannot.
func CheckPrefix(prefix ndn.Name) error {
	switch {
	case prefix.IsLocalhost() || prefix.IsLocalhop():
		return errors.New("names under /localhost and /localhop are not routed")
	case len(prefix) > MaxPrefixSize || prefix.Len() > lookup.MaxDepth:
		return fmt.Errorf("a routed prefix cannot exceed %d bytes or %d components", MaxPrefixSize, lookup.MaxDepth)
	}
	return nil
}

// share is the routes that one neighbour, or this router's applications, brought into the table.
type share struct {
	routes, bytes int
	orphaned      bool // its session has ended, so whoever next speaks of a route takes it over
}

func (s *share) add(rt *route, count int) {
	s.routes += count
	s.bytes += count * rt.cost()
}

// What a route and each of its peers take in memory, with anchors' names of an ordinary length.
const routeCost, peerCost = 480, 200

func (rt *route) cost() int { return routeCost + 2*len(rt.prefix) }

func (r *Router) usedBytes() int { return r.bytes + len(r.all)*len(r.neighbors)*peerCost }

// hasRoom lets an owner hold no more than stays free.
func (r *Router) hasRoom(owner *share) bool {
	limit := r.options.Limit
	return owner.routes < limit.Entries-len(r.all) &&
		owner.bytes+owner.routes*len(r.neighbors)*peerCost < limit.Bytes-r.usedBytes()
}

// open finds a route, or adds it to an owner's share; a nil owner is the configuration. It returns nil for lack of room.
func (r *Router) open(c plane.Exclusive, k kind, prefix ndn.Name, owner *share) *route {
	if owner == nil {
		owner = new(share)
	}
	if rt := r.routes[k][string(prefix)]; rt != nil {
		if rt.owner.orphaned {
			rt.owner = owner
			owner.add(rt, 1)
		}
		return rt
	}
	if !r.hasRoom(owner) {
		r.counts.refused++
		r.warn(c, ErrFull.Error(), zap.Stringer("prefix", prefix))
		return nil
	}
	rt := &route{prefix: append(ndn.Name{}, prefix...), owner: owner, index: len(r.all)}
	if k == multipoint {
		rt.group = new(group)
	}
	r.routes[k][string(prefix)], r.all = rt, append(r.all, rt)
	owner.add(rt, 1)
	r.bytes += rt.cost()
	return rt
}

// age has a route looked at again when part of it expires, and removes it once nothing is left.
func (r *Router) age(c plane.Exclusive, rt *route) {
	next := rt.nearest.nextExpiry()
	if rt.group != nil {
		next = min(next, rt.group.root.nextExpiry(), rt.group.lapses)
	}
	if rt.retryAt != 0 {
		next = min(next, rt.retryAt)
	}
	if next < rt.timer.At() {
		rt.timer.Stop()
		rt.timer = c.After(next-c.Now(), func(c plane.Exclusive) { r.touch(c, rt) })
	}
	if next == clock.Never && !rt.pending && rt.unused() {
		r.remove(rt)
	}
}

func (rt *route) unused() bool {
	for i := range rt.peers {
		if p := &rt.peers[i]; p.queued || p.believed != unreachable || p.toldRecord() != (record{}) || p.heardRecord() != (record{}) {
			return false
		}
	}
	return !rt.isAnchor() && (rt.group == nil || !rt.group.receives)
}

func (r *Router) remove(rt *route) {
	rt.timer.Stop()
	last := len(r.all) - 1
	r.all[last].index, r.all[rt.index] = rt.index, r.all[last]
	r.all[last], r.all = nil, r.all[:last]
	delete(r.routes[rt.kind()], string(rt.prefix))
	rt.owner.add(rt, -1)
	r.bytes -= rt.cost()
}
