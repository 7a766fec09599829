package routing

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// Two routers with one name show as two instances of it. So does one that has
// restarted, until its old sessions have ended: this many probe intervals.
const twinPatience = 8

const maxSuspects = 64

// suspect is a name that two routers may have.
type suspect struct {
	witness  *route // nil if two neighbours have it
	since    time.Duration
	reported bool
}

// twinIn returns the anchor of which a route's records show two instances, or "".
func (r *Router) twinIn(rt *route) string {
	selected := rt.nearest.selected
	for i := range rt.peers {
		switch heard := rt.peers[i].heard; {
		case heard.anchor == "" || !rt.peers[i].Up():
		case heard.instance == 0: // it has come through a router of the first protocol
			if heard.anchor == r.name && !rt.isAnchor() {
				return r.name
			}
		case heard.anchor == r.name && heard.instance != r.instance,
			heard.anchor == selected.anchor && selected.instance != 0 && heard.instance != selected.instance:
			return heard.anchor
		}
	}
	return ""
}

func (r *Router) hasTwinNeighbors(name string) bool {
	for i := 1; i < len(r.neighbors); i++ {
		if a, b := r.neighbors[i-1], r.neighbors[i]; a.name == name && b.name == name && a.Instance() != b.Instance() {
			return true
		}
	}
	return false
}

func (r *Router) suspect(c plane.Exclusive, name string, witness *route) {
	if r.suspects[name] == nil && len(r.suspects) < maxSuspects {
		r.suspects[name] = &suspect{witness: witness, since: c.Now()}
	}
}

func (r *Router) reviewSuspects(c plane.Exclusive) {
	if len(r.suspects) == 0 {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(r.suspects)) {
		switch s := r.suspects[name]; {
		case !r.hasTwinNeighbors(name) && (s.witness == nil || r.twinIn(s.witness) != name):
			delete(r.suspects, name)
			if s.reported {
				r.touchAll(c) // another route may still show it
			}
		case !s.reported && c.Now()-s.since >= twinPatience*r.options.ProbeInterval:
			s.reported = true
			c.Log().Warn(twinWarning(name))
		}
	}
}

func twinWarning(name string) string {
	return fmt.Sprintf("two routers are named %v, so they cannot reach each other's prefixes; give each a name of its own (routing.router)", ndn.Name(name))
}

// twins returns the names that two routers have.
func (r *Router) twins() (names []string) {
	for name, s := range r.suspects {
		if s.reported {
			names = append(names, name)
		}
	}
	if r.sessions.HasTwin() {
		names = append(names, r.name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
