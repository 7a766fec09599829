package routing

import (
	"errors"
	"fmt"
	"time"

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
// A large network has millions, so what few of them have is in the Router's maps.
type route struct {
	prefix  string // the encoded name
	nearest vector
	peers   []peer
	group   *group // nil for a unicast prefix

	share *share
	index int32 // in Router.all

	configured, registered     bool
	uncertified                bool // so neither makes this router an anchor
	pending, doubted, deferred bool // it is in the Router's list
	overdue                    bool // it has been deferred, and waits no longer
}

// peer is what a route has heard from one neighbour, and told it.
type peer struct {
	*neighbor
	exchange
	branch *branch // of a group

	// believed is the least distance that the neighbour may still take for ours.
	believed uint32
	queued   bool
	repeat   bool // it has asked for the record again
	doubted  bool // its advert has no proof
	refused  bool // and has been counted so
}

func (r *Router) newPeer(n *neighbor, rt *route) peer {
	silence := exchange{r.nothing, r.nothing}
	p := peer{neighbor: n, exchange: silence, believed: unreachable}
	if rt.group != nil {
		p.branch = &branch{root: silence}
	}
	return p
}

func (rt *route) name() ndn.Name { return ndn.Name(rt.prefix) }

func (rt *route) kind() kind {
	if rt.group != nil {
		return multipoint
	}
	return unicast
}

func (rt *route) isAnchor() bool {
	return (rt.configured || rt.registered) && !rt.uncertified || rt.group != nil && rt.group.anchor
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

// age has a route looked at again when part of it expires or is to be retried, and removes it once nothing is left.
func (r *Router) age(c plane.Exclusive, rt *route, retryAt time.Duration) {
	next := min(rt.nearest.nextExpiry(), retryAt)
	if rt.group != nil {
		next = min(next, rt.group.root.nextExpiry(), rt.group.lapses)
	}
	if timer := r.timers[rt]; next < timer.At() {
		timer.Stop()
		r.timers[rt] = c.After(next-c.Now(), func(c plane.Exclusive) {
			delete(r.timers, rt)
			r.touch(c, rt)
		})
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
	return !rt.isAnchor() && !rt.uncertified && !rt.doubted && !rt.deferred && (rt.group == nil || !rt.group.receives)
}
