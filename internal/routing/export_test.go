package routing

import "ndnfwd/internal/face"

// SessionOn returns the number of the session on a face, or 0.
func (r *Router) SessionOn(f *face.Face) uint64 {
	for _, n := range r.neighbors {
		if n.Face == f {
			return n.Session()
		}
	}
	return 0
}

// Changes counts the changes of routes, more cheaply than a report does.
func (r *Router) Changes() uint64 { return r.counts.changes }
