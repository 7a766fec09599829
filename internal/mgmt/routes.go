package mgmt

import (
	"errors"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// announcedCost is the cost of a route that an announcement makes, as in NFD.
const announcedCost = 2048

func (s *Server) addRouteModules() {
	s.AddCommand("rib/register", Command{Run: s.register, ForAnyApp: true,
		Needs: []string{"Name"}, Takes: []string{"FaceId", "Origin", "Cost", "Flags", "ExpirationPeriod"}})
	s.AddCommand("rib/unregister", Command{Run: unregister, ForAnyApp: true, Needs: []string{"Name"}, Takes: []string{"FaceId", "Origin"}})
	s.AddCommand("rib/announce", Command{Run: s.announce, ForAnyApp: true})
	s.AddCommand("fwd/load", Command{Run: s.loadRoutes})
	s.AddDataset("rib/list", listRIB)
	s.AddDataset("fwd/export", exportRoutes)
	s.AddDataset("fwd/lookup", JSON(s.explain))
}

func (s *Server) register(c plane.Exclusive, r *Request) {
	origin, flags := control.Or(r.Origin, control.OriginApp), control.Or(r.Flags, control.RouteChildInherit)
	if r.Lacks(c, "an Origin below 65535", origin < table.OriginFIB) {
		return
	}
	route := table.Route{Origin: uint16(origin), Cost: control.Or(r.Cost, 0),
		Flags: table.RouteFlags(flags) & (table.ChildInherit | table.Capture)}
	if s.addRoute(c, r, route, nil) {
		r.OK(c, routeParameters(r, route))
	}
}

func routeParameters(r *Request, route table.Route) control.Parameters {
	return control.Parameters{Name: r.Name, FaceID: new(r.TargetID()), Origin: new(control.Origin(route.Origin)),
		Cost: &route.Cost, Flags: new(uint64(route.Flags)), Expiration: r.Expiration}
}

// addRoute adds a route for the request's name, face and expiration, or refuses the request.
func (s *Server) addRoute(c plane.Exclusive, r *Request, route table.Route, announcement []byte) bool {
	if !r.MayTouchTarget() || !r.Privileged && plane.IsReserved(c, r.Name) {
		r.Forbid(c)
		return false
	}
	f := findFace(c, r.TargetID())
	if f == nil {
		r.Refuse(c, control.StatusFaceNotFound, "there is no face %d", r.TargetID())
		return false
	}
	route.Face = f.ID
	if control.Or(r.Expiration, ndn.MaxPeriod) == 0 {
		c.RIB().Remove(r.Name, f.ID, route.Origin)
		return true
	}
	expires := clock.Never
	if lifetime := control.Or(r.Expiration, ndn.MaxPeriod); lifetime < ndn.MaxPeriod {
		expires = c.Now() + lifetime
	}
	err := c.RIB().RegisterFor(r.owner(), r.Name, route, expires, announcement)
	if err != nil {
		r.refuseRoute(c, err)
	}
	return err == nil
}

// owner is who pays for what the request adds.
func (r *Request) owner() quota.Owner {
	if r.Privileged {
		return r.Face.Owner.As(quota.Manager)
	}
	return r.Face.Owner
}

func (r *Request) refuseRoute(c plane.Exclusive, err error) {
	code := uint64(control.StatusMalformed)
	if errors.Is(err, table.ErrPrefixTooLong) {
		code = control.StatusNameTooLong
	} else if errors.Is(err, table.ErrRIBFull) {
		code = control.StatusUnavailable
	}
	r.Refuse(c, code, "%v", err)
}

func unregister(c plane.Exclusive, r *Request) {
	if !r.MayTouchTarget() {
		r.Forbid(c)
		return
	}
	origin := control.Or(r.Origin, control.OriginApp)
	if f := findFace(c, r.TargetID()); f != nil && origin < table.OriginFIB {
		c.RIB().Remove(r.Name, f.ID, uint16(origin))
	}
	r.OK(c, control.Parameters{Name: r.Name, FaceID: new(r.TargetID()), Origin: &origin})
}

func (s *Server) announce(c plane.Exclusive, r *Request) {
	announcement := r.announcement(c)
	if announcement == nil {
		return
	}
	s.checkAnnouncement(c, r, announcement, func(c plane.Exclusive, err error) {
		if err != nil {
			r.Refuse(c, control.StatusForbidden, "Prefix announcement rejected: %v", err)
			return
		}
		lifetime := announcement.Lifetime(c.Wall()).Truncate(time.Millisecond)
		r.Parameters = control.Parameters{Name: announcement.Prefix, Expiration: &lifetime}
		route := table.Route{Origin: uint16(control.OriginPrefixAnn), Cost: announcedCost, Flags: table.ChildInherit}
		if s.addRoute(c, r, route, announcement.Data.Wire) {
			r.OK(c, routeParameters(r, route))
		}
	})
}

// StaticRoute is the route that a configuration or route file gives.
func StaticRoute(to face.ID, cost uint64) table.Route {
	return table.Route{Face: to, Cost: cost, Origin: uint16(control.OriginStatic), Flags: table.ChildInherit}
}

// LoadBatch adds a batch of package routefile as static routes.
func LoadBatch(c plane.Exclusive, batch []byte) error { return loadBatch(c, batch, 0) }

func loadBatch(c plane.Exclusive, batch []byte, flags table.RouteFlags) error {
	name := c.HashKey().Hashed(nil)
	return routefile.EachInBatch(batch, func(prefix ndn.Name, faceID, cost uint64) error {
		f := findFace(c, faceID)
		if f == nil {
			return errors.New("a face has closed")
		}
		if !name.Set(prefix) {
			return ndn.ErrBadName
		}
		route := StaticRoute(f.ID, cost)
		route.Flags |= flags
		return c.RIB().Load(name, route)
	})
}

// loadRoutes takes a batch as ApplicationParameters. Its reply's Capacity is the room left for routes.
func (s *Server) loadRoutes(c plane.Exclusive, r *Request) {
	defer s.keepImport(c, nil, func(plane.Exclusive, error) {}) // to wait for the disk at each of many batches would take for ever
	if err := loadBatch(c, r.Interest.Parameters, table.Imported); err != nil {
		r.refuseRoute(c, err)
	} else {
		r.OK(c, control.Parameters{Capacity: new(uint64(max(c.RIB().RoomToLoad(), 0)))})
	}
}
