package asf

import (
	"slices"

	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

// Course implements strategy.Tracer.
func (s *asf) Course(a strategy.Actions, p *plane.Packet) strategy.Course {
	hops := a.NextHops(p)
	candidates := s.appendCandidates(nil, a, p, s.namespaceOf(a, p, hops), hops)
	slices.SortFunc(candidates, compareRank)
	course := strategy.Course{Manner: strategy.First}
	for _, c := range candidates {
		course.Faces = append(course.Faces, c.face)
	}
	return course
}
