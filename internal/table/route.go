package table

import (
	"cmp"
	"slices"

	"ndnfwd/internal/ndn"
)

// Route sends a prefix to a face. A prefix has one route per face and origin.
type Route struct {
	Cost   uint64
	Face   uint32
	Origin uint16
	Flags  RouteFlags
}

// RouteFlags has NFD's values for ChildInherit and Capture.
type RouteFlags uint8

// The flags.
const (
	// ChildInherit makes the route apply to longer prefixes that have routes of their own.
	ChildInherit RouteFlags = 1
	// Capture keeps the routes of shorter prefixes away from this prefix and those below it.
	Capture RouteFlags = 2
	// Imported marks a route that a manager imported, as opposed to one of the configuration's files.
	Imported RouteFlags = 0x10
	// Withdrawn, on a route of OriginFIB, takes its face out of the prefix's next hops.
	Withdrawn RouteFlags = 0x80
)

// OriginFIB marks a next hop that was put straight into the FIB. It overrules
// the routes to its face, and is not listed in the RIB. A prefix with nothing else inherits nothing.
const OriginFIB = 0xffff

// Withdrawn reports whether the route stands for a next hop's absence.
func (r Route) Withdrawn() bool { return r.Flags&Withdrawn != 0 }

func compareRoutes(a, b Route) int {
	if (a.Origin == OriginFIB) != (b.Origin == OriginFIB) {
		return cmp.Compare(b.Origin, a.Origin)
	}
	return cmp.Or(cmp.Compare(a.Cost, b.Cost), cmp.Compare(a.Face, b.Face), cmp.Compare(a.Origin, b.Origin))
}

// routeLists stores each prefix's routes as a linked list: those of OriginFIB and
// then the others, each cheapest first. Equal lists, and equal tails, are stored once and counted, so millions of prefixes
// that go the same way cost one node.
type routeLists struct {
	key   ndn.HashKey
	nodes pool[routeNode]
	// Many small indexes, so that growing one is a short pause.
	indexes [32]index
}

type routeNode struct {
	Route
	next  ref
	users uint32
}

const routeNodeCost = 44

func (l *routeLists) locate(route Route, next ref) (*index, uint64) {
	hash := l.key.Mix(l.key.Mix(route.Cost, uint64(next)), uint64(route.Face)<<32|uint64(route.Origin)<<8|uint64(route.Flags))
	return &l.indexes[hash>>32%uint64(len(l.indexes))], hash
}

// intern returns the list of these routes, which it sorts. The caller must release it.
func (l *routeLists) intern(routes []Route) (list ref) {
	slices.SortFunc(routes, compareRoutes)
	for _, route := range slices.Backward(routes) {
		list = l.prepend(route, list)
	}
	return list
}

// prepend takes over the caller's use of tail.
func (l *routeLists) prepend(route Route, tail ref) ref {
	index, hash := l.locate(route, tail)
	for r := range index.under(hash) {
		if node := l.nodes.at(r); node.Route == route && node.next == tail {
			node.users++
			l.release(tail)
			return r
		}
	}
	r, node := l.nodes.take()
	*node = routeNode{route, tail, 1}
	index.add(hash, r)
	return r
}

func (l *routeLists) release(list ref) {
	for list != 0 {
		node := l.nodes.at(list)
		node.users--
		if node.users > 0 {
			return
		}
		next := node.next
		index, hash := l.locate(node.Route, next)
		index.remove(hash, list)
		l.nodes.release(list)
		list = next
	}
}

func (l *routeLists) appendTo(dst []Route, list ref) []Route {
	for ; list != 0; list = l.nodes.at(list).next {
		dst = append(dst, l.nodes.at(list).Route)
	}
	return dst
}
