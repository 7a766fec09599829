package routing

import (
	"container/list"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// waitingPrefixes are registered, but have found no room. Each has a registration, which bounds them.
type waitingPrefixes struct {
	queue    list.List // of encoded names
	places   map[string]*list.Element
	retrying bool
}

func (w *waitingPrefixes) add(prefix string) {
	if w.places == nil {
		w.places = map[string]*list.Element{}
	}
	w.places[prefix] = w.queue.PushBack(prefix)
}

func (w *waitingPrefixes) remove(prefix ndn.Name) {
	if place := w.places[string(prefix)]; place != nil {
		w.queue.Remove(place)
		delete(w.places, string(prefix))
	}
}

// followRegistered makes this router an anchor of a prefix for as long as an application has registered it.
func (r *Router) followRegistered(c plane.Exclusive, prefix ndn.Name) {
	r.waiting.remove(prefix)
	routes := c.RIB().AppendRoutes(nil, c.HashKey().Hashed(prefix))
	registered := false
	rt := r.routes[unicast][string(prefix)]
	for _, route := range routes {
		if !isApplications(c, route) || c.RIB().Registration(prefix, route.Face, route.Origin) == nil {
			continue
		}
		registered = true
		rt = r.open(c, unicast, prefix, &share{owner: c.Face(route.Face).Owner})
		if rt != nil { // otherwise another user may have room
			break
		}
	}
	if rt != nil {
		rt.registered = registered
		r.touch(c, rt)
	} else if registered {
		r.waiting.add(string(prefix))
		r.retryWaitingLater(c)
	}
}

// retryWaitingLater gives each waiting prefix another try, a step at a time.
func (r *Router) retryWaitingLater(c plane.Exclusive) {
	w := &r.waiting
	if w.retrying || w.queue.Len() == 0 {
		return
	}
	w.retrying = true
	c.After(retryInterval, func(c plane.Exclusive) {
		left := w.queue.Len()
		c.InSteps(func(c plane.Exclusive) (more bool) {
			for range min(step, left, w.queue.Len()) {
				r.followRegistered(c, ndn.Name(w.queue.Front().Value.(string)))
			}
			left -= step
			if left <= 0 {
				w.retrying = false
				r.retryWaitingLater(c)
			}
			return left > 0
		})
	})
}

// isApplications reports whether a route leads to an application on this host.
// A permanent local face is the engine's own, or a neighbour's over loopback.
func isApplications(c plane.Exclusive, route table.Route) bool {
	f := c.Face(route.Face)
	return f != nil && f.Local && route.Origin != ribOrigin && route.Origin != table.OriginFIB &&
		f.Persistency != face.Permanent
}
