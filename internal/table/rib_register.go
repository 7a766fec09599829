package table

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

// Registration is a route that was added on its own. Only the RIB changes it.
type Registration struct {
	Prefix ndn.Name
	Route
	Announcement   []byte // the prefix announcement that made the route, or nil
	timer          *clock.Timer[*Registration]
	owner          quota.Owner
	previous, next *Registration // of the same face
}

// Expires returns when the route ends, or clock.Never.
func (r *Registration) Expires() time.Duration { return r.timer.At() }

func (r *Registration) cost() int { return 2*len(r.Prefix) + len(r.Announcement) + 320 }

type faceRoutes struct {
	count       int // registered and loaded
	bytes       int // of registrations
	registered  map[registrationKey]*Registration
	first, last *Registration
}

type registrationKey struct {
	prefix string
	origin uint16
}

// maxRoutesOfOwner bounds one owner's registrations of a single prefix, since
// every lookup and change of the prefix must pass them all.
const maxRoutesOfOwner = 1024

// Register adds or replaces a route that lasts until expires, which may be clock.Never.
// The owner of its face is charged for it.
func (r *RIB) Register(prefix ndn.Name, route Route, expires time.Duration, announcement []byte) error {
	var owner quota.Owner
	if r.OwnerOf != nil {
		owner = r.OwnerOf(route.Face)
	}
	return r.RegisterFor(owner, prefix, route, expires, announcement)
}

// RegisterFor is Register at the expense of whoever asked for the route.
func (r *RIB) RegisterFor(owner quota.Owner, prefix ndn.Name, route Route, expires time.Duration, announcement []byte) error {
	fresh := &Registration{Prefix: append(ndn.Name{}, prefix...), Route: route, Announcement: slices.Clone(announcement), owner: owner}
	old, hashed := r.Registration(prefix, route.Face, route.Origin), r.key.Hashed(prefix)
	if (old == nil || old.cost() < fresh.cost()) && !r.admits(fresh, hashed) {
		return ErrRIBFull
	}
	if err := r.put(hashed, route); err != nil {
		return err
	}
	if old != nil {
		r.forget(old)
	}
	r.remember(fresh)
	if expires != clock.Never {
		fresh.timer = r.expiry.Add(expires, fresh)
	}
	r.notify(fresh, true)
	return nil
}

func (r *RIB) admits(fresh *Registration, prefix *ndn.HashedName) bool {
	held := cmp.Or(r.faces[fresh.Face], &faceRoutes{})
	if !r.registered.AdmitsFace(fresh.owner, Limit{Entries: len(held.registered), Bytes: held.bytes}, fresh.cost()) {
		return false
	}
	if fresh.owner.Standing == quota.Manager {
		return true
	}
	// Registrations count against all routes too, and must leave the reserve there.
	if r.Room() <= fresh.owner.Standing.Reserve(min(r.limits.Routes, r.limits.Registered.Entries)) {
		return false
	}
	r.scratch = r.lists.appendTo(r.scratch[:0], r.list(prefix))
	if len(r.scratch) < maxRoutesOfOwner {
		return true
	}
	count := 0
	for _, route := range r.scratch {
		if other := r.Registration(prefix.Name, route.Face, route.Origin); other != nil && other.owner.Group() == fresh.owner.Group() {
			count++
		}
	}
	return count < maxRoutesOfOwner
}

func (r *RIB) remember(fresh *Registration) {
	held := r.faces[fresh.Face]
	if held.registered == nil {
		held.registered = map[registrationKey]*Registration{}
	}
	held.registered[registrationKey{string(fresh.Prefix), fresh.Origin}] = fresh
	held.bytes += fresh.cost()
	r.registered.Take(fresh.owner, fresh.cost())
	if held.last == nil {
		held.first = fresh
	} else {
		held.last.next = fresh
	}
	fresh.previous, held.last = held.last, fresh
}

func (r *RIB) forget(old *Registration) {
	held := r.faces[old.Face]
	delete(held.registered, registrationKey{string(old.Prefix), old.Origin})
	held.bytes -= old.cost()
	r.registered.Release(old.owner, old.cost())
	old.timer.Stop()
	from, to := &held.first, &held.last
	if old.previous != nil {
		from = &old.previous.next
	}
	if old.next != nil {
		to = &old.next.previous
	}
	*from, *to = old.next, old.previous
	old.previous, old.next = nil, nil
}

func (r *RIB) notify(registration *Registration, present bool) {
	if r.OnChange != nil {
		r.OnChange(registration, present)
	}
}

// Registration returns a route's registration, or nil if it is absent or was loaded.
func (r *RIB) Registration(prefix ndn.Name, face uint32, origin uint16) *Registration {
	if held := r.faces[face]; held != nil && len(held.registered) > 0 {
		return held.registered[registrationKey{string(prefix), origin}]
	}
	return nil
}

// Registrations returns all registered routes, by face and then from the oldest.
func (r *RIB) Registrations() []*Registration {
	all := make([]*Registration, 0, r.registered.Used().Entries)
	for _, face := range slices.Sorted(maps.Keys(r.faces)) {
		for next := r.faces[face].first; next != nil && !r.closing.has(face); next = next.next {
			all = append(all, next)
		}
	}
	return all
}
