package mgmt

import (
	"slices"
	"strings"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/forward"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

func listRIB(ndn.Name) (Source, error) {
	gather := func(c plane.Exclusive, prefix ndn.Name, routes []table.Route, listed []listedRoute) []listedRoute {
		for _, route := range routes {
			left := clock.Never
			if r := c.RIB().Registration(prefix, route.Face, route.Origin); r != nil && r.Expires() != clock.Never {
				left = r.Expires() - c.Now()
			}
			if route.Origin != table.OriginFIB {
				listed = append(listed, listedRoute{route, left})
			}
		}
		return listed
	}
	var encoded []control.Route
	return listing(gather, func(b []byte, prefix ndn.Name, routes []listedRoute) []byte {
		encoded = encoded[:0]
		for _, r := range routes {
			route := control.Route{FaceID: uint64(r.Face), Origin: control.Origin(r.Origin), Cost: r.Cost, Flags: uint64(r.Flags & (table.ChildInherit | table.Capture))}
			if r.left != clock.Never {
				route.Expiration = new(r.left)
			}
			encoded = append(encoded, route)
		}
		return control.AppendRIBEntry(b, control.RIBEntry{Prefix: prefix, Routes: encoded})
	}), nil
}

func listFIB(ndn.Name) (Source, error) {
	var name ndn.HashedName
	gather := func(c plane.Exclusive, prefix ndn.Name, _ []table.Route, listed []listedRoute) []listedRoute {
		name.Key = c.HashKey()
		name.Set(prefix)
		if c.RIB().HasFIBEntry(&name) {
			for _, hop := range c.Lookup(&name) {
				listed = append(listed, listedRoute{Route: hop.Route})
			}
		}
		return listed
	}
	var encoded []control.NextHop
	return listing(gather, func(b []byte, prefix ndn.Name, hops []listedRoute) []byte {
		encoded = encoded[:0]
		for _, hop := range hops {
			encoded = append(encoded, control.NextHop{FaceID: uint64(hop.Face), Cost: hop.Cost})
		}
		return control.AppendFIBEntry(b, control.FIBEntry{Prefix: prefix, NextHops: encoded})
	}), nil
}

// exportRoutes is the static routes as a route file, without those to faces that cannot be made again.
func exportRoutes(ndn.Name) (Source, error) {
	uris := map[face.ID]string{}
	gather := func(c plane.Exclusive, _ ndn.Name, routes []table.Route, listed []listedRoute) []listedRoute {
		for _, route := range routes {
			uri, known := uris[route.Face]
			if !known {
				uri = routeFileURI(c.Face(route.Face))
				uris[route.Face] = uri
			}
			if uri != "" && control.Origin(route.Origin) == control.OriginStatic {
				listed = append(listed, listedRoute{Route: route})
			}
		}
		return listed
	}
	return listing(gather, func(text []byte, prefix ndn.Name, routes []listedRoute) []byte {
		for _, route := range routes {
			text = routefile.AppendLine(text, prefix, uris[route.Face], route.Cost)
		}
		return text
	}), nil
}

func routeFileURI(f *face.Face) string {
	_, err := face.ParseURI(f.RemoteURI)
	switch ether := strings.HasPrefix(f.RemoteURI, "ether:"); {
	case err != nil, !ether && f.LinkType != face.PointToPoint:
		return ""
	case ether && f.LinkType != face.PointToPoint:
		return f.LocalURI
	case ether:
		return f.RemoteURI + "/" + f.Interface
	}
	return f.RemoteURI
}

// explain says where a name would go, and why each route that matches it is or is not used.
func (s *Server) explain(c plane.Exclusive, arguments ndn.Name) any {
	name := c.HashKey().Hashed(arguments.At(0).Value)
	choice := s.engine.ChoiceFor(name.Name)
	result := control.Lookup{Name: name.Name, Strategy: choice.Name, StrategyPrefix: choice.Prefix,
		Routes: []control.LookupRoute{}, NextHops: []control.LookupHop{}}
	describe := func(route table.Route) control.LookupHop {
		return control.LookupHop{FaceID: uint64(route.Face), URI: c.Face(route.Face).RemoteURI, Cost: route.Cost}
	}
	hops := c.Lookup(name)
	for _, hop := range hops {
		if c.Face(hop.Face).Up() {
			result.NextHops = append(result.NextHops, describe(hop.Route))
		}
	}
	for length := min(name.Len(), lookup.MaxDepth); length >= 0; length-- {
		for _, route := range c.RIB().AppendRoutes(nil, c.HashKey().Hashed(name.Prefix(length))) {
			if route.Withdrawn() {
				continue
			}
			reason := whyUnused(c, table.NextHop{Route: route, PrefixLen: length}, hops)
			result.Routes = append(result.Routes, control.LookupRoute{Prefix: name.Prefix(length), LookupHop: describe(route),
				Origin: control.Origin(route.Origin), Used: reason == "", Reason: reason})
		}
	}
	if explainer, ok := choice.Instance.(strategy.Explainer); ok {
		explainer.Explain(c, &result)
	}
	return result
}

func whyUnused(c plane.Exclusive, route table.NextHop, hops []table.NextHop) string {
	i := slices.IndexFunc(hops, func(hop table.NextHop) bool { return hop.Face == route.Face })
	switch {
	case !c.Face(route.Face).Up():
		return "the face is down"
	case i >= 0 && hops[i] == route:
		return ""
	case i >= 0 && hops[i].PrefixLen == route.PrefixLen:
		return "another route to this face costs no more"
	case i >= 0 && hops[i].PrefixLen > route.PrefixLen:
		return "a longer prefix has a route to this face"
	case route.Flags&table.ChildInherit == 0:
		return "a longer prefix has routes, and this one is not inherited"
	}
	return "a longer prefix captures the name"
}

// listChoices gathers the strategy choices in steps, and sorts them while forwarding goes on.
func (s *Server) listChoices(ndn.Name) (Source, error) {
	return func(run func(plane.Task)) ([]byte, bool) {
		var list []control.StrategyChoice
		for cursor, done := 0, false; !done; {
			var step []forward.Choice
			run(func(plane.Exclusive) { step, cursor, done = s.engine.ScanChoices(cursor, itemsPerStep) })
			for _, choice := range step {
				list = append(list, control.StrategyChoice{Prefix: choice.Prefix, Strategy: choice.Name})
			}
		}
		slices.SortFunc(list, func(a, b control.StrategyChoice) int { return a.Prefix.Compare(b.Prefix) })
		return control.EncodeList(list), true
	}, nil
}
