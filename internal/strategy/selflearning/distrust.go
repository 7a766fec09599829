package selflearning

import (
	"slices"

	"ndnfwd/internal/plane"
)

// routesPerStep bounds the routes that are gone through while forwarding waits.
const routesPerStep = 64

// dropDistrusted removes the paths whose announcement would no longer be accepted.
func (l *Learner) dropDistrusted(c plane.Exclusive) {
	plane.ForEach(c, slices.Clone(l.routes.all), routesPerStep, func(c plane.Exclusive, r *route) {
		for _, p := range slices.Clone(r.paths) {
			if !l.believes(c, p) {
				l.routes.remove(c, r, p.face)
				l.count(c, pathDistrusted)
			}
		}
	}, nil)
}

func (l *Learner) believes(c plane.Exclusive, p *path) bool {
	if p.announcement == nil {
		return l.trust.Any()
	}
	return p.announcement.Lifetime(c.Wall()) > 0 && l.trust.Stands(c, p.announcement.Signer) == nil
}
