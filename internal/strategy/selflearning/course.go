package selflearning

import (
	"slices"

	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

// Course implements strategy.Tracer.
func (s *instance) Course(a strategy.Actions, p *plane.Packet) strategy.Course {
	l := s.learner
	name := l.routingName(a, p)
	var hops []hop
	for _, next := range a.Lookup(name) {
		if h := l.resolve(a, name, &next); l.usable(p, &h, name.Name) {
			hops = append(hops, h)
		}
	}
	slices.SortStableFunc(hops, func(a, b hop) int { return b.prefixLen - a.prefixLen })
	course := strategy.Course{Manner: strategy.First}
	for _, h := range hops {
		course.Faces = append(course.Faces, h.out)
	}
	if len(course.Faces) > 0 {
		return course
	}
	return floodCourse(l.floodFaces, func(out *face.Face) bool {
		return l.floodsTo(p, out) && !l.isPenalized(out.ID, face.Endpoint{}, p.Interest.Name)
	})
}

// Course implements strategy.Tracer.
func (b *baseline) Course(a strategy.Actions, p *plane.Packet) strategy.Course {
	if out := b.known(a, p); out != nil {
		return strategy.Course{Manner: strategy.First, Faces: []*face.Face{out}}
	}
	return floodCourse(a.Faces(), func(out *face.Face) bool { return b.floodsTo(p, out) })
}

func floodCourse(faces []*face.Face, floods func(*face.Face) bool) strategy.Course {
	course := strategy.Course{Manner: strategy.Flood}
	for _, out := range faces {
		if floods(out) {
			course.Faces = append(course.Faces, out)
		}
	}
	if len(course.Faces) == 0 {
		course.Obstacle = "no path is known, and there is no other link to flood on"
	}
	return course
}
