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

// A listing walks the RIB in short steps, between which forwarding goes on, and
// sorts each part. So a table of up to one part's size is listed in order.
const (
	walkStep     = 256
	stepsPerPart = 64
	partBytes    = 1 << 20
	stepBytes    = 32 << 10 // of usual prefixes
)

// listing makes a Source of the records that describe makes, one or none for each prefix.
func listing[T any](describe func(c plane.Exclusive, prefix ndn.Name, routes []table.Route) (T, bool), encode func([]T) []byte) Source {
	type record struct {
		prefix ndn.Name
		value  T
	}
	var cursor lookup.Cursor
	return func(run func(plane.Task)) (part []byte, done bool) {
		var records []record
		var names ndn.Name
		for step := 0; step < stepsPerPart && len(names) < partBytes && !done; step++ {
			// A step that allocated much could be made to help the collector while forwarding waits.
			records, names = slices.Grow(records, 2*walkStep), slices.Grow(names, stepBytes)
			run(func(c plane.Exclusive) {
				done = c.RIB().Walk(&cursor, walkStep, func(prefix ndn.Name, routes []table.Route) {
					start := len(names)
					names = append(names, prefix...)
					prefix = slices.Clip(names[start:])
					if value, ok := describe(c, prefix, routes); ok {
						records = append(records, record{prefix, value})
					}
				})
			})
		}
		slices.SortFunc(records, func(a, b record) int { return a.prefix.Compare(b.prefix) })
		values := make([]T, len(records))
		for i := range records {
			values[i] = records[i].value
		}
		return encode(values), done
	}
}

func listRIB(ndn.Name) (Source, error) {
	return listing(func(c plane.Exclusive, prefix ndn.Name, routes []table.Route) (control.RIBEntry, bool) {
		entry := control.RIBEntry{Prefix: prefix}
		for _, route := range routes {
			if route.Origin == table.OriginFIB {
				continue
			}
			listed := control.Route{FaceID: uint64(route.Face), Origin: control.Origin(route.Origin), Cost: route.Cost, Flags: uint64(route.Flags & (table.ChildInherit | table.Capture))}
			if r := c.RIB().Registration(prefix, route.Face, route.Origin); r != nil && r.Expires() != clock.Never {
				listed.Expiration = new(r.Expires() - c.Now())
			}
			entry.Routes = append(entry.Routes, listed)
		}
		return entry, len(entry.Routes) > 0
	}, control.EncodeList[control.RIBEntry]), nil
}

func listFIB(ndn.Name) (Source, error) {
	var name ndn.HashedName
	return listing(func(c plane.Exclusive, prefix ndn.Name, _ []table.Route) (control.FIBEntry, bool) {
		entry := control.FIBEntry{Prefix: prefix}
		name.Key = c.HashKey()
		name.Set(prefix)
		if !c.RIB().HasFIBEntry(&name) {
			return entry, false
		}
		for _, hop := range c.Lookup(&name) {
			entry.NextHops = append(entry.NextHops, control.NextHop{FaceID: uint64(hop.Face), Cost: hop.Cost})
		}
		return entry, true
	}, control.EncodeList[control.FIBEntry]), nil
}

// exportRoutes is the static routes as a route file, without those to faces that cannot be made again.
func exportRoutes(ndn.Name) (Source, error) {
	uris := map[face.ID]string{}
	type line struct {
		prefix ndn.Name
		uri    string
		cost   uint64
	}
	describe := func(c plane.Exclusive, prefix ndn.Name, routes []table.Route) (lines []line, ok bool) {
		for _, route := range routes {
			uri, known := uris[route.Face]
			if !known {
				uri = routeFileURI(c.Face(route.Face))
				uris[route.Face] = uri
			}
			if uri != "" && control.Origin(route.Origin) == control.OriginStatic {
				lines = append(lines, line{prefix, uri, route.Cost})
			}
		}
		return lines, lines != nil
	}
	return listing(describe, func(prefixes [][]line) (text []byte) {
		for _, l := range slices.Concat(prefixes...) {
			text = routefile.AppendLine(text, l.prefix, l.uri, l.cost)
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
