package forward

import (
	"container/list"
	"slices"

	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// observers are kept by what they hear of. The slices are copied at each change,
// since that may come while they are being walked.
type observers struct {
	faces  []plane.FaceObserver
	routes []plane.RouteObserver
	links  []plane.LinkObserver
	sends  []plane.SendObserver

	// Each strategy choice may be a reporter, so these come and go in constant time.
	reporters     list.List
	reporterPlace map[any]*list.Element
}

func (c control) Observe(observer any) {
	all := &c.engine.control.observers
	subscribe(&all.faces, observer)
	subscribe(&all.routes, observer)
	subscribe(&all.links, observer)
	subscribe(&all.sends, observer)
	if _, reports := observer.(plane.Reporter); reports && all.reporterPlace[observer] == nil {
		all.reporterPlace[observer] = all.reporters.PushBack(observer)
	}
}

func (c control) Unobserve(observer any) {
	all := &c.engine.control.observers
	unsubscribe(&all.faces, observer)
	unsubscribe(&all.routes, observer)
	unsubscribe(&all.links, observer)
	unsubscribe(&all.sends, observer)
	if _, reports := observer.(plane.Reporter); reports && all.reporterPlace[observer] != nil {
		all.reporters.Remove(all.reporterPlace[observer])
		delete(all.reporterPlace, observer)
	}
}

func subscribe[T any](subscribers *[]T, observer any) {
	if typed, ok := observer.(T); ok {
		*subscribers = append(slices.Clip(*subscribers), typed)
	}
}

func unsubscribe[T any](subscribers *[]T, observer any) {
	if _, ok := observer.(T); ok {
		*subscribers = slices.DeleteFunc(slices.Clone(*subscribers), func(other T) bool { return any(other) == observer })
	}
}

func (e *Engine) routeChanged(route *table.Registration, present bool) {
	c := e.control.current
	if present {
		c.requestSweep()
	}
	for _, observer := range e.control.observers.routes {
		observer.RouteChanged(c, route, present)
	}
}
