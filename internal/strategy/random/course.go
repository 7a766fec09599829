package random

import (
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

// Course implements strategy.Tracer.
func (random) Course(a strategy.Actions, p *plane.Packet) strategy.Course {
	return strategy.Course{Faces: strategy.Eligible(a, p), Manner: strategy.Any}
}
