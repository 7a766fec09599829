package routing

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/adjacency"
	"ndnfwd/internal/table"
)

const ribOrigin = uint16(control.OriginRouting)

// retryInterval is the pause before another try at what found no room.
const retryInterval = 10 * time.Second

// hop is a valid next hop, with the distance to the nearest anchor through it.
type hop struct {
	face     face.ID
	distance uint64
}

// appendNextHops appends the neighbours that are nearer than any neighbour may
// believe us to be. Along any path of such hops that bound falls strictly, so
// they form no loop at any instant, even toward different anchors.
func (rt *route) appendNextHops(hops []hop) []hop {
	bound := rt.nearest.selected.distance
	for i := range rt.peers {
		bound = min(bound, rt.peers[i].believed)
	}
	for i := range rt.peers {
		if p := &rt.peers[i]; p.heard.anchor != "" && p.heard.distance < bound && p.Up() && !p.doubted && p.Cost != adjacency.Unmeasured {
			hops = append(hops, hop{p.Face.ID, p.heard.distance + p.Cost})
		}
	}
	return hops
}

// install brings the RIB into step with a route. Its routes capture, since a
// shorter prefix's next hops need not lead to this prefix's anchors.
func (r *Router) install(c plane.Exclusive, rt *route) {
	hops := rt.appendNextHops(make([]hop, 0, 8))
	rt.retryAt = 0
	if slices.Equal(hops, rt.installed) {
		return
	}
	hops = slices.DeleteFunc(hops, func(h hop) bool {
		if slices.Contains(rt.installed, h) {
			return false
		}
		err := c.RIB().Register(rt.prefix, table.Route{Face: h.face, Cost: h.distance, Origin: ribOrigin, Flags: table.Capture}, clock.Never, nil)
		if err != nil {
			rt.retryAt = c.Now() + retryInterval
			r.counts.refused++
			r.warn(c, "cannot install a route", zap.Stringer("prefix", rt.prefix), zap.Error(err))
		}
		return err != nil
	})
	old := rt.installed
	rt.installed = slices.Clone(hops)
	for _, gone := range old {
		if !slices.ContainsFunc(hops, func(h hop) bool { return h.face == gone.face }) {
			c.RIB().Remove(rt.prefix, gone.face, ribOrigin)
		}
	}
}

// RouteChanged implements plane.RouteObserver: a prefix that an application registers makes this router its anchor.
func (r *Router) RouteChanged(c plane.Exclusive, changed *table.Registration, present bool) {
	if changed.Origin == ribOrigin {
		if !present {
			r.reinstall(c, changed)
		}
		return
	}
	if !r.options.AdvertiseRegistered || present && !isApplications(c, changed.Route) || CheckPrefix(changed.Prefix) != nil {
		return
	}
	rt := r.routes[unicast][string(changed.Prefix)]
	if present {
		rt = r.open(c, unicast, changed.Prefix, &share{owner: c.Face(changed.Face).Owner})
		if rt == nil && !r.rescan.Pending() {
			r.rescan = c.After(retryInterval, r.advertiseRefused)
		}
	}
	if rt != nil {
		routes := c.RIB().AppendRoutes(nil, c.HashKey().Hashed(changed.Prefix))
		rt.registered = slices.ContainsFunc(routes, func(route table.Route) bool { return isApplications(c, route) })
		r.touch(c, rt)
	}
}

// advertiseRefused takes in the registered prefixes that found no room, if there is some now.
func (r *Router) advertiseRefused(c plane.Exclusive) {
	plane.ForEach(c, c.RIB().Registrations(), step, func(c plane.Exclusive, registration *table.Registration) {
		current := c.RIB().Registration(registration.Prefix, registration.Face, registration.Origin)
		if rt := r.routes[unicast][string(registration.Prefix)]; current != nil && (rt == nil || !rt.registered) {
			r.RouteChanged(c, current, true)
		}
	}, nil)
}

// reinstall puts back a next hop that management removed: routing would not otherwise notice.
func (r *Router) reinstall(c plane.Exclusive, removed *table.Registration) {
	if rt := r.routes[unicast][string(removed.Prefix)]; rt != nil {
		if i := slices.IndexFunc(rt.installed, func(h hop) bool { return h.face == removed.Face }); i >= 0 {
			rt.installed = slices.Delete(rt.installed, i, i+1)
			r.touch(c, rt)
		}
	}
}

// isApplications reports whether a route leads to an application on this host.
// A permanent local face is the engine's own, or a neighbour's over loopback.
func isApplications(c plane.Exclusive, route table.Route) bool {
	f := c.Face(route.Face)
	return f != nil && f.Local && route.Origin != ribOrigin && route.Origin != table.OriginFIB &&
		f.Persistency != face.Permanent
}
