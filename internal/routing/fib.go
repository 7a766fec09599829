package routing

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/adjacency"
	"ndnfwd/internal/table"
)

const ribOrigin = uint16(control.OriginRouting)

// retryInterval is the pause before another try at what found no room.
const retryInterval = 10 * time.Second

// appendNextHops appends the neighbours that are nearer than any neighbour may
// believe us to be. Along any path of such hops that bound falls strictly, so
// they form no loop at any instant, even toward different anchors. They capture,
// since a shorter prefix's next hops need not lead to this prefix's anchors.
func (rt *route) appendNextHops(hops []table.Route) []table.Route {
	bound := rt.nearest.selected.distance
	for i := range rt.peers {
		bound = min(bound, uint64(rt.peers[i].believed))
	}
	for i := range rt.peers {
		if p := &rt.peers[i]; p.heard.anchor != "" && p.heard.distance < bound && p.Up() && !p.doubted && p.Cost != adjacency.Unmeasured {
			hops = append(hops, table.Route{Face: p.Face.ID, Cost: p.heard.distance + p.Cost, Origin: ribOrigin, Flags: table.Capture})
		}
	}
	return hops
}

// install brings the RIB into step with a route, and reports whether it had room.
func (r *Router) install(c plane.Exclusive, rt *route) (complete bool) {
	r.hops, r.prefix = rt.appendNextHops(r.hops[:0]), append(r.prefix[:0], rt.prefix...)
	err := c.RIB().SetComputed(r.prefix, r.hops)
	if err != nil {
		r.counts.refused++
		r.warn(c, "cannot install a route", zap.Stringer("prefix", rt.name()), zap.Error(err))
	}
	return err == nil
}

// RouteChanged implements plane.RouteObserver.
func (r *Router) RouteChanged(c plane.Exclusive, changed *table.Registration, present bool) {
	switch {
	case changed.Origin == ribOrigin:
		if !present {
			r.reinstall(c, changed)
		}
	case r.options.AdvertiseRegistered && (!present || isApplications(c, changed.Route)) && CheckPrefix(changed.Prefix) == nil:
		r.followRegistered(c, changed.Prefix)
	}
}

// reinstall puts back a next hop that management removed: routing would not otherwise notice.
func (r *Router) reinstall(c plane.Exclusive, removed *table.Registration) {
	rt := r.routes[unicast][string(removed.Prefix)]
	if rt == nil {
		return
	}
	if slices.ContainsFunc(rt.appendNextHops(make([]table.Route, 0, 8)), func(hop table.Route) bool { return hop.Face == removed.Face }) {
		r.touch(c, rt)
	}
}
