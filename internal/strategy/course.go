package strategy

import (
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// Manner is how a strategy uses the faces of a Course.
type Manner string

// The manners.
const (
	First Manner = "first" // the first face; the others when that fails
	Any   Manner = "any"   // one of them, by chance
	All   Manner = "all"   // all at once
	Flood Manner = "flood" // all at once, since no path is known
)

// Course is where a new Interest would go.
type Course struct {
	Faces    []*face.Face // most preferred first
	Manner   Manner
	Obstacle string // why there are no faces, if the routes do not show it
	NoPIT    bool   // the Interest would need no PIT entry
}

// Tracer tells a trace where a new Interest would go, and changes nothing. It is called on the
// control plane. A strategy that is no Tracer is taken to use the first of Eligible.
type Tracer interface {
	Course(a Actions, p *plane.Packet) Course
}

// Eligible returns the faces of the FIB's next hops that an Interest may leave by, cheapest first.
func Eligible(w plane.Worker, p *plane.Packet) (faces []*face.Face) {
	for _, hop := range w.NextHops(p) {
		if out := w.Face(hop.Face); plane.MayForward(p.Interest.Name, p.Face, out) {
			faces = append(faces, out)
		}
	}
	return faces
}
