package table

import (
	"time"

	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// closingFaces are closed faces whose routes are still stored. Lookups skip
// those routes at once, and Settle removes them a few at a time.
type closingFaces struct {
	faces      map[uint32]struct{}
	registered []*faceRoutes // those that still have registrations
	cursor     lookup.Cursor // the search for loaded routes
	doomed     doomedRoutes
}

// doomedRoutes is RemoveIf's memory. Garbage from each step would keep the collector running, which lengthens pauses.
type doomedRoutes struct {
	routes []doomedRoute
	names  ndn.Name
	name   ndn.HashedName
}

type doomedRoute struct {
	Route
	end int // of its prefix in names
}

func (c *closingFaces) has(face uint32) bool {
	if len(c.faces) == 0 {
		return false
	}
	_, closing := c.faces[face]
	return closing
}

// The bounds of one step, during which forwarding waits.
const (
	registrationsPerStep = 128
	prefixesPerStep      = 256
	// Changing a prefix takes as long as this many of its routes are.
	routesPerChange = 16
)

// RemoveFace ends all routes to a face.
func (r *RIB) RemoveFace(face uint32) {
	held := r.faces[face]
	if held == nil {
		return
	}
	if r.closing.faces == nil {
		r.closing.faces = map[uint32]struct{}{}
	}
	r.closing.faces[face] = struct{}{}
	r.removeRegistrations(held, registrationsPerStep/4)
	if held.first != nil {
		r.closing.registered = append(r.closing.registered, held)
	}
}

func (r *RIB) removeRegistrations(held *faceRoutes, budget int) (left int) {
	for held.first != nil && budget > 0 {
		budget -= r.removeRegistration(held.first)
	}
	return budget
}

// removeRegistration returns how much of a step it took.
func (r *RIB) removeRegistration(registration *Registration) (work int) {
	r.Remove(registration.Prefix, registration.Face, registration.Origin)
	return 1 + len(r.scratch)/routesPerChange
}

// NextExpiry returns when Expire has work.
func (r *RIB) NextExpiry() time.Duration { return r.expiry.Next() }

// Expire removes a bounded number of the routes whose time has come.
func (r *RIB) Expire(now time.Duration) {
	for budget := registrationsPerStep; budget > 0; {
		expired, ok := r.expiry.Pop(now)
		if !ok {
			return
		}
		budget -= r.removeRegistration(expired)
	}
}

// Settled reports whether the routes of all closed faces are gone.
func (r *RIB) Settled() bool { return len(r.closing.faces) == 0 }

// Settle removes a bounded number of closed faces' routes, and reports whether more remain.
func (r *RIB) Settle() (more bool) {
	closing := &r.closing
	if len(closing.registered) == 0 && !r.Settled() && r.RemoveIf(&closing.cursor, func(route Route) bool { return closing.has(route.Face) }) {
		closing.cursor = lookup.Cursor{}
	}
	for budget := registrationsPerStep; budget > 0 && len(closing.registered) > 0; budget-- {
		budget = r.removeRegistrations(closing.registered[0], budget)
		if closing.registered[0].first == nil {
			closing.registered[0] = nil
			closing.registered = closing.registered[1:]
		}
	}
	return !r.Settled()
}

// RemoveIf is one step of a walk that removes routes. It reports whether it has seen all.
func (r *RIB) RemoveIf(cursor *lookup.Cursor, unwanted func(Route) bool) (done bool) {
	doomed := &r.closing.doomed
	doomed.routes, doomed.names, doomed.name.Key = doomed.routes[:0], doomed.names[:0], r.key
	done = r.prefixes.Walk(cursor, prefixesPerStep, func(prefix ndn.Name, list uint32) {
		r.scratch = r.lists.appendTo(r.scratch[:0], list)
		for _, route := range r.scratch {
			if unwanted(route) {
				doomed.names = append(doomed.names, prefix...)
				doomed.routes = append(doomed.routes, doomedRoute{route, len(doomed.names)})
			}
		}
	})
	start := 0
	for _, route := range doomed.routes {
		doomed.name.Set(doomed.names[start:route.end])
		r.remove(&doomed.name, route.Face, route.Origin)
		start = route.end
	}
	if done {
		*doomed = doomedRoutes{}
	}
	return done
}
