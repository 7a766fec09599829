package table

import (
	"errors"
	"fmt"
	"slices"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// RIB holds all routes, and is the FIB as well: one TB²F table maps each prefix
// to its list of routes, and NextHops works out inheritance when it is asked.
// So an update touches one prefix, however many lie below it.
//
// A registered route also has a Registration, which lets it expire and be found
// by face. A loaded or computed route has none, and so costs no heap object.
type RIB struct {
	key           ndn.HashKey
	prefixes      *lookup.Table
	lists         routeLists
	limits        RIBLimits
	routes, filed int
	bytes         int // of all routes, by RouteSize
	promised      Limit

	faces      map[uint32]*faceRoutes
	registered quota.Quota
	expiry     clock.Queue[*Registration]
	closing    closingFaces

	scratch   []Route
	asked     ndn.HashedName
	computing computing
	// OwnerOf, unless nil, says who is charged for a face's registered routes.
	OwnerOf func(face uint32) quota.Owner
	// OnChange, unless nil, hears of each registered or computed route that is added, changed or removed.
	OnChange func(registration *Registration, present bool)
}

// RIBLimits bound the RIB.
type RIBLimits struct {
	Routes     int   // all routes
	Bytes      int   // of all routes by RouteSize, past which none is loaded; 0 for no limit
	Registered Limit // registered routes, shared by owner
}

// Errors of Register and Load.
var (
	ErrPrefixTooLong = fmt.Errorf("a route's prefix cannot exceed %d components", lookup.MaxDepth)
	ErrRIBFull       = errors.New("the limit on routes is reached; see tables.rib in the configuration")
)

// NewRIB returns an empty RIB.
func NewRIB(key ndn.HashKey, splitLevel int, limits RIBLimits) *RIB {
	return &RIB{key: key, prefixes: lookup.New(key, splitLevel), lists: routeLists{key: key},
		limits: limits, registered: quota.Quota{Limit: limits.Registered}, faces: map[uint32]*faceRoutes{},
		asked: ndn.HashedName{Key: key}, computing: computing{prefix: ndn.HashedName{Key: key}}}
}

// SetLimits changes the limits. Routes beyond them stay.
func (r *RIB) SetLimits(limits RIBLimits) { r.limits, r.registered.Limit = limits, limits.Registered }

func (r *RIB) put(prefix *ndn.HashedName, route Route) error {
	if prefix.Len() > lookup.MaxDepth {
		return ErrPrefixTooLong
	}
	old, _ := r.prefixes.Get(prefix)
	r.scratch = r.lists.appendTo(r.scratch[:0], old)
	if i := routeIndex(r.scratch, route.Face, route.Origin); i >= 0 {
		r.count(prefix.Name, r.scratch[i], -1)
		r.scratch[i] = route
	} else if r.Room() <= 0 {
		return ErrRIBFull
	} else {
		r.scratch = append(r.scratch, route)
		if r.faces[route.Face] == nil {
			r.faces[route.Face] = &faceRoutes{}
		}
		r.faces[route.Face].count++
	}
	r.count(prefix.Name, route, 1)
	r.prefixes.Insert(prefix, r.lists.intern(r.scratch))
	r.lists.release(old)
	return nil
}

func routeIndex(routes []Route, face uint32, origin uint16) int {
	return slices.IndexFunc(routes, func(r Route) bool { return r.Face == face && r.Origin == origin })
}

// Remove removes a route, registered or loaded, and reports whether it was there.
func (r *RIB) Remove(prefix ndn.Name, face uint32, origin uint16) bool {
	return r.remove(r.key.Hashed(prefix), face, origin)
}

func (r *RIB) remove(prefix *ndn.HashedName, face uint32, origin uint16) bool {
	old := r.list(prefix)
	r.scratch = r.lists.appendTo(r.scratch[:0], old)
	i := routeIndex(r.scratch, face, origin)
	if i < 0 {
		return false
	}
	removed := r.scratch[i]
	r.count(prefix.Name, removed, -1)
	r.scratch = slices.Delete(r.scratch, i, i+1)
	if len(r.scratch) == 0 {
		r.prefixes.Delete(prefix)
	} else {
		r.prefixes.Insert(prefix, r.lists.intern(r.scratch))
	}
	r.lists.release(old)
	registration := r.Registration(prefix.Name, face, origin)
	if registration != nil {
		r.forget(registration)
	}
	r.faces[face].count--
	if r.faces[face].count == 0 {
		delete(r.faces, face)
		delete(r.closing.faces, face)
	}
	if registration != nil {
		r.notify(registration, false)
	} else if removed.Flags&Computed != 0 {
		r.notifyComputed(prefix.Name, removed, false)
	}
	return true
}

func (r *RIB) list(prefix *ndn.HashedName) ref {
	if prefix.Len() > lookup.MaxDepth {
		return 0
	}
	list, _ := r.prefixes.Get(prefix)
	return list
}

// AppendRoutes appends the routes of exactly this prefix, cheapest first.
func (r *RIB) AppendRoutes(dst []Route, prefix *ndn.HashedName) []Route {
	return r.appendOpen(dst, r.list(prefix))
}

// HasOrigin reports whether exactly this prefix has a route of an origin. It allocates nothing.
func (r *RIB) HasOrigin(name ndn.Name, origin uint16) bool {
	r.asked.Set(name)
	for list := r.list(&r.asked); list != 0; list = r.lists.nodes.at(list).next {
		if r.lists.nodes.at(list).Origin == origin {
			return true
		}
	}
	return false
}

// appendOpen appends a list's routes, without those of closed faces.
func (r *RIB) appendOpen(dst []Route, list ref) []Route {
	for list != 0 {
		node := r.lists.nodes.at(list)
		list = node.next
		if !r.closing.has(node.Face) {
			dst = append(dst, node.Route)
		}
	}
	return dst
}

// Walk visits about limit more prefixes with their routes, and reports whether
// it has seen all. The RIB may change between calls, but not during one.
func (r *RIB) Walk(cursor *lookup.Cursor, limit int, visit func(prefix ndn.Name, routes []Route)) (done bool) {
	var routes []Route
	return r.prefixes.Walk(cursor, limit, func(prefix ndn.Name, list uint32) {
		routes = r.appendOpen(routes[:0], list)
		if len(routes) > 0 {
			visit(prefix, routes)
		}
	})
}

// Usage returns the sizes of the FIB, in prefixes; of the RIB, in routes; and of its registered part.
func (r *RIB) Usage() (fib, rib, registered Usage) {
	const sharing = "only managers load routes; the rest are registered_routes"
	limit, registered := Limit{Entries: r.limits.Routes}, UsageOf(&r.registered)
	return Usage{Entries: r.prefixes.Len(), Bytes: r.prefixes.Bytes(), Limit: limit, Sharing: sharing},
		Usage{Entries: r.routes, Bytes: r.lists.nodes.len()*routeNodeCost + registered.Bytes, Limit: limit, Sharing: sharing},
		registered
}
