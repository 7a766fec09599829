package table

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// RIB holds all routes, and is the FIB as well: one TB²F table maps each prefix
// to its list of routes, and NextHops works out inheritance when it is asked.
// So an update touches one prefix, however many lie below it.
//
// A registered route also has a Registration, which lets it expire and be found
// by face. A loaded route has none, and so costs no heap object.
type RIB struct {
	key      ndn.HashKey
	prefixes *lookup.Table
	lists    routeLists
	limits   RIBLimits
	routes   int

	faces      map[uint32]*faceRoutes
	registered Usage
	expiry     clock.Queue[*Registration]
	closing    closingFaces

	scratch []Route
	// OnChange, unless nil, hears of each registered route that is added, changed or removed.
	OnChange func(registration *Registration, present bool)
}

// RIBLimits bound the RIB.
type RIBLimits struct {
	Routes     int   // all routes
	Bytes      int   // of the FIB, past which no more routes are loaded; 0 for no limit
	Registered Limit // registered routes; one face may take half of what is free
}

// Registration is a route that was added on its own. Only the RIB changes it.
type Registration struct {
	Prefix ndn.Name
	Route
	Announcement []byte // the prefix announcement that made the route, or nil
	timer        *clock.Timer[*Registration]
}

// Expires returns when the route ends, or clock.Never.
func (r *Registration) Expires() time.Duration { return r.timer.At() }

func (r *Registration) cost() int { return 2*len(r.Prefix) + len(r.Announcement) + 256 }

type faceRoutes struct {
	count      int // registered and loaded
	bytes      int // of registrations
	registered map[registrationKey]*Registration
}

type registrationKey struct {
	prefix string
	origin uint16
}

// Errors of Register and Load.
var (
	ErrPrefixTooLong = fmt.Errorf("a route's prefix cannot exceed %d components", lookup.MaxDepth)
	ErrRIBFull       = errors.New("the limit on routes is reached; see tables.rib in the configuration")
)

// NewRIB returns an empty RIB.
func NewRIB(key ndn.HashKey, splitLevel int, limits RIBLimits) *RIB {
	return &RIB{key: key, prefixes: lookup.New(key, splitLevel), lists: routeLists{key: key},
		limits: limits, faces: map[uint32]*faceRoutes{}}
}

// SetLimits changes the limits. Routes beyond them stay.
func (r *RIB) SetLimits(limits RIBLimits) { r.limits = limits }

// Room returns how many more routes fit.
func (r *RIB) Room() int { return r.limits.Routes - r.routes }

// Load adds or replaces a route that never expires and that no observer hears of.
func (r *RIB) Load(prefix *ndn.HashedName, route Route) error {
	if registration := r.Registration(prefix.Name, route.Face, route.Origin); registration != nil {
		return r.Register(prefix.Name, route, clock.Never, nil)
	}
	return r.put(prefix, route)
}

func (r *RIB) put(prefix *ndn.HashedName, route Route) error {
	if prefix.Len() > lookup.MaxDepth {
		return ErrPrefixTooLong
	}
	old, _ := r.prefixes.Get(prefix)
	r.scratch = r.lists.appendTo(r.scratch[:0], old)
	if i := routeIndex(r.scratch, route.Face, route.Origin); i >= 0 {
		r.scratch[i] = route
	} else if r.Room() <= 0 {
		return ErrRIBFull
	} else {
		r.scratch = append(r.scratch, route)
		if r.faces[route.Face] == nil {
			r.faces[route.Face] = &faceRoutes{}
		}
		r.faces[route.Face].count++
		r.routes++
	}
	r.prefixes.Insert(prefix, r.lists.intern(r.scratch))
	r.lists.release(old)
	return nil
}

func routeIndex(routes []Route, face uint32, origin uint16) int {
	return slices.IndexFunc(routes, func(r Route) bool { return r.Face == face && r.Origin == origin })
}

// Register adds or replaces a route that lasts until expires, which may be clock.Never.
func (r *RIB) Register(prefix ndn.Name, route Route, expires time.Duration, announcement []byte) error {
	fresh := &Registration{Prefix: append(ndn.Name{}, prefix...), Route: route, Announcement: slices.Clone(announcement)}
	old := r.Registration(prefix, route.Face, route.Origin)
	if (old == nil || old.cost() < fresh.cost()) && !r.admits(route.Face, fresh.cost()) {
		return ErrRIBFull
	}
	if err := r.put(r.key.Hashed(prefix), route); err != nil {
		return err
	}
	if old != nil {
		r.forget(old)
	}
	owner := r.faces[route.Face]
	if owner.registered == nil {
		owner.registered = map[registrationKey]*Registration{}
	}
	owner.registered[registrationKey{string(prefix), route.Origin}] = fresh
	owner.bytes += fresh.cost()
	r.registered.Entries++
	r.registered.Bytes += fresh.cost()
	if expires != clock.Never {
		fresh.timer = r.expiry.Add(expires, fresh)
	}
	r.notify(fresh, true)
	return nil
}

func (r *RIB) admits(face uint32, cost int) bool {
	held := cmp.Or(r.faces[face], &faceRoutes{})
	limit := r.limits.Registered
	return len(held.registered) < limit.Entries-r.registered.Entries && held.bytes+cost <= limit.Bytes-r.registered.Bytes
}

func (r *RIB) forget(registration *Registration) {
	owner := r.faces[registration.Face]
	delete(owner.registered, registrationKey{string(registration.Prefix), registration.Origin})
	owner.bytes -= registration.cost()
	r.registered.Entries--
	r.registered.Bytes -= registration.cost()
	registration.timer.Stop()
}

func (r *RIB) notify(registration *Registration, present bool) {
	if r.OnChange != nil {
		r.OnChange(registration, present)
	}
}

// Registration returns a route's registration, or nil if it is absent or was loaded.
func (r *RIB) Registration(prefix ndn.Name, face uint32, origin uint16) *Registration {
	if owner := r.faces[face]; owner != nil && len(owner.registered) > 0 {
		return owner.registered[registrationKey{string(prefix), origin}]
	}
	return nil
}

// Registrations returns all registered routes, ordered by face, then prefix.
func (r *RIB) Registrations() (all []*Registration) {
	for _, face := range slices.Sorted(maps.Keys(r.faces)) {
		if !r.closing.has(face) {
			all = append(all, r.faces[face].sorted()...)
		}
	}
	return all
}

func (f *faceRoutes) sorted() []*Registration {
	return slices.SortedFunc(maps.Values(f.registered), func(a, b *Registration) int {
		return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Origin, b.Origin))
	})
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
	r.routes--
	r.faces[face].count--
	if r.faces[face].count == 0 {
		delete(r.faces, face)
		delete(r.closing.faces, face)
	}
	if registration != nil {
		r.notify(registration, false)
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
	limit := Limit{Entries: r.limits.Routes}
	return Usage{Entries: r.prefixes.Len(), Bytes: r.prefixes.Bytes(), Limit: limit},
		Usage{Entries: r.routes, Bytes: r.lists.nodes.len()*routeNodeCost + r.registered.Bytes, Limit: limit},
		Usage{Entries: r.registered.Entries, Bytes: r.registered.Bytes, Limit: r.limits.Registered}
}
