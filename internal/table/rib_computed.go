package table

import (
	"slices"

	"ndnfwd/internal/ndn"
)

// Computed marks a route of SetComputed. It is stored like a loaded one, since the protocol that works it
// out keeps its own account. Observers hear of it, but may keep nothing of what they are passed.
const Computed RouteFlags = 0x40

// computing is the scratch memory of SetComputed.
type computing struct {
	prefix ndn.HashedName
	held   []Route
	change Registration
}

// SetComputed makes these the computed routes of a prefix. It sorts them. If
// there is no room for all, the cheapest are added, and the unwanted are still removed.
func (r *RIB) SetComputed(name ndn.Name, routes []Route) (err error) {
	prefix := &r.computing.prefix
	prefix.Set(name)
	held := r.lists.appendTo(r.computing.held[:0], r.list(prefix))
	r.computing.held = held
	for _, old := range held {
		if old.Flags&Computed != 0 && routeIndex(routes, old.Face, old.Origin) < 0 {
			r.remove(prefix, old.Face, old.Origin)
		}
	}
	slices.SortFunc(routes, compareRoutes)
	for _, route := range routes {
		route.Flags |= Computed
		switch i := routeIndex(held, route.Face, route.Origin); {
		case i >= 0 && held[i] == route:
		case i < 0 && !r.hasRoomToCompute(name):
			err = ErrRIBFull
		default:
			if err := r.putComputed(prefix, route); err != nil {
				return err
			}
		}
	}
	return err
}

func (r *RIB) hasRoomToCompute(prefix ndn.Name) bool {
	return r.Fits(Limit{Entries: r.keptToRegister() + 1, Bytes: RouteSize(prefix)})
}

func (r *RIB) putComputed(prefix *ndn.HashedName, route Route) error {
	if err := r.put(prefix, route); err != nil {
		return err
	}
	if old := r.Registration(prefix.Name, route.Face, route.Origin); old != nil {
		r.forget(old)
	}
	r.notifyComputed(prefix.Name, route, true)
	return nil
}

func (r *RIB) notifyComputed(prefix ndn.Name, route Route, present bool) {
	r.computing.change = Registration{Prefix: prefix, Route: route}
	r.notify(&r.computing.change, present)
}
