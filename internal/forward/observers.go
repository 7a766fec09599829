package forward

import (
	"slices"

	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Observe copies the lists, since it may be called while they are being walked.
func (c control) Observe(observer any) {
	state := &c.engine.control
	state.observers = append(slices.Clip(state.observers), observer)
	state.linkObservers = observersOf[plane.LinkObserver](state)
}

func (c control) Unobserve(observer any) {
	state := &c.engine.control
	state.observers = slices.DeleteFunc(slices.Clone(state.observers), func(other any) bool { return other == observer })
	state.linkObservers = observersOf[plane.LinkObserver](state)
}

func observersOf[T any](state *controlPlane) (matching []T) {
	for _, observer := range state.observers {
		if typed, ok := observer.(T); ok {
			matching = append(matching, typed)
		}
	}
	return matching
}

func (e *Engine) routeChanged(route *table.Registration, present bool) {
	c := e.control.current
	if present {
		c.requestSweep()
	}
	for _, observer := range observersOf[plane.RouteObserver](&e.control) {
		observer.RouteChanged(c, route, present)
	}
}
