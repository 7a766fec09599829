package table

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// closingFaces are closed faces whose routes are still stored. Lookups skip
// those routes at once, and Upkeep removes them a few at a time.
type closingFaces struct {
	faces      map[uint32]struct{}
	registered []*Registration
	cursor     lookup.Cursor // the search for loaded routes
}

func (c *closingFaces) has(face uint32) bool {
	if len(c.faces) == 0 {
		return false
	}
	_, closing := c.faces[face]
	return closing
}

// upkeepStep bounds one call of Upkeep, during which forwarding waits.
const upkeepStep = 512

// RemoveFace ends all routes to a face.
func (r *RIB) RemoveFace(face uint32) {
	owner := r.faces[face]
	if owner == nil {
		return
	}
	if r.closing.faces == nil {
		r.closing.faces = map[uint32]struct{}{}
	}
	r.closing.faces[face] = struct{}{}
	r.closing.registered = append(r.closing.registered, owner.sorted()...)
	r.removeClosedRegistrations()
}

// NextUpkeep returns when Upkeep has work.
func (r *RIB) NextUpkeep(now time.Duration) time.Duration {
	if len(r.closing.faces) > 0 {
		return now + clock.Tick
	}
	return r.expiry.Next()
}

// Upkeep does a bounded part of removing expired routes and those of closed faces.
func (r *RIB) Upkeep(now time.Duration) {
	for range upkeepStep {
		expired, ok := r.expiry.Pop(now)
		if !ok {
			break
		}
		r.Remove(expired.Prefix, expired.Face, expired.Origin)
	}
	if len(r.closing.registered) > 0 {
		r.removeClosedRegistrations()
	} else if len(r.closing.faces) > 0 {
		r.removeClosedLoads()
	}
}

func (r *RIB) removeClosedRegistrations() {
	step := r.closing.registered[:min(len(r.closing.registered), upkeepStep)]
	r.closing.registered = r.closing.registered[len(step):]
	if len(r.closing.registered) == 0 {
		r.closing.registered = nil
	}
	for _, closed := range step {
		r.Remove(closed.Prefix, closed.Face, closed.Origin)
	}
}

func (r *RIB) removeClosedLoads() {
	var doomed []Registration
	done := r.prefixes.Walk(&r.closing.cursor, upkeepStep, func(prefix ndn.Name, list uint32) {
		r.scratch = r.lists.appendTo(r.scratch[:0], list)
		for _, route := range r.scratch {
			if r.closing.has(route.Face) {
				doomed = append(doomed, Registration{Prefix: prefix.Clone(), Route: route})
			}
		}
	})
	name := r.key.Hashed(nil)
	for _, route := range doomed {
		name.Set(route.Prefix)
		r.remove(name, route.Face, route.Origin)
	}
	if done {
		r.closing.cursor = lookup.Cursor{}
	}
}
