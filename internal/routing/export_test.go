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
