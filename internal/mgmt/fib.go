package mgmt

import (
	"slices"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// The FIB is made of the RIB's routes, so a command on it is stored as an edit:
// a route of origin table.OriginFIB, which overrules the others to its face.

func (s *Server) addFIBModule() {
	s.AddCommand("fib/add-nexthop", Command{Run: s.addNextHop, Needs: []string{"Name"}, Takes: []string{"FaceId", "Cost"}})
	s.AddCommand("fib/remove-nexthop", Command{Run: s.removeNextHop, Needs: []string{"Name"}, Takes: []string{"FaceId"}})
	s.AddDataset("fib/list", listFIB)
}

func (s *Server) addNextHop(c plane.Exclusive, r *Request) {
	route := table.Route{Origin: table.OriginFIB, Cost: control.Or(r.Cost, 0)}
	if s.addRoute(c, r, route, nil) {
		r.OK(c, control.Parameters{Name: r.Name, FaceID: new(r.TargetID()), Cost: &route.Cost})
	}
}

func (s *Server) removeNextHop(c plane.Exclusive, r *Request) {
	f := findFace(c, r.TargetID())
	if f != nil && isInternal(f) && !isNull(f) {
		r.Refuse(c, control.StatusForbidden, "face %d is part of the forwarder", f.ID)
		return
	}
	if f != nil {
		c.RIB().Remove(r.Name, f.ID, table.OriginFIB)
		routed := slices.ContainsFunc(c.RIB().RoutedHops(c.HashKey().Hashed(r.Name)), func(hop table.NextHop) bool { return hop.Face == f.ID })
		if routed && !s.addRoute(c, r, table.Route{Origin: table.OriginFIB, Flags: table.Withdrawn}, nil) {
			return
		}
	}
	r.OK(c, control.Parameters{Name: r.Name, FaceID: new(r.TargetID())})
}

// RouteChanged implements plane.RouteObserver. As in NFD, a change of the RIB has the last word on a next hop.
func (s *Server) RouteChanged(c plane.Exclusive, changed *table.Registration, _ bool) {
	if changed.Origin == table.OriginFIB || !c.RIB().HasOrigin(changed.Prefix, table.OriginFIB) ||
		len(outdatedEdits(c, changed.Prefix, changed.Face)) == 0 {
		return
	}
	prefix, changedFace := changed.Prefix.Clone(), changed.Face
	c.Post(func(c plane.Exclusive) { // not from inside a change of the RIB
		for _, edit := range outdatedEdits(c, prefix, changedFace) {
			c.RIB().Remove(prefix, edit.Face, table.OriginFIB)
		}
	})
}

// outdatedEdits returns a prefix's edit of a face, and its withdrawals if it has no route left.
func outdatedEdits(c plane.Exclusive, prefix ndn.Name, changedFace uint32) []table.Route {
	routes := c.RIB().AppendRoutes(nil, c.HashKey().Hashed(prefix))
	routed := slices.ContainsFunc(routes, func(route table.Route) bool { return route.Origin != table.OriginFIB })
	return slices.DeleteFunc(routes, func(route table.Route) bool {
		if route.Origin != table.OriginFIB || route.Face != changedFace {
			return routed || !route.Withdrawn()
		}
		f := c.Face(route.Face)
		return isInternal(f) && !isNull(f) // the engine's own applications keep their prefixes
	})
}
