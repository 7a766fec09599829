package mgmt

import (
	"slices"
	"sync"
	"time"

	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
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

type listedRoute struct {
	table.Route
	left time.Duration // until it expires
}

// listingPart is the memory in which one part is made.
type listingPart struct {
	prefixes []listedPrefix
	names    ndn.Name
	routes   []listedRoute
	encoded  []byte
}

// listedPrefix is a range of a part's names and one of its routes.
type listedPrefix struct{ nameFrom, nameTo, routesFrom, routesTo int32 }

func (p *listingPart) name(l listedPrefix) ndn.Name { return p.names[l.nameFrom:l.nameTo] }

// spareParts spares the collector the garbage of millions of routes: while it runs, a pause can last several times as long.
var spareParts = sync.Pool{New: func() any { return new(listingPart) }}

// listing makes a Source of the prefixes for which gather appends a route. Encode runs while forwarding goes on.
func listing(gather func(c plane.Exclusive, prefix ndn.Name, routes []table.Route, listed []listedRoute) []listedRoute,
	encode func(b []byte, prefix ndn.Name, routes []listedRoute) []byte) Source {
	var cursor lookup.Cursor
	return func(run func(plane.Task)) (part []byte, done bool) {
		p := spareParts.Get().(*listingPart)
		defer spareParts.Put(p)
		*p = listingPart{p.prefixes[:0], p.names[:0], p.routes[:0], p.encoded[:0]}
		step := func(c plane.Exclusive) {
			done = c.RIB().Walk(&cursor, walkStep, func(prefix ndn.Name, routes []table.Route) {
				nameFrom, routesFrom := len(p.names), len(p.routes)
				p.routes = gather(c, prefix, routes, p.routes)
				if len(p.routes) > routesFrom {
					p.names = append(p.names, prefix...)
					p.prefixes = append(p.prefixes, listedPrefix{int32(nameFrom), int32(len(p.names)), int32(routesFrom), int32(len(p.routes))})
				}
			})
		}
		for steps := 0; steps < stepsPerPart && len(p.names) < partBytes && !done; steps++ {
			// A step that allocated much could be made to help the collector while forwarding waits.
			p.prefixes, p.routes, p.names = slices.Grow(p.prefixes, 2*walkStep), slices.Grow(p.routes, 4*walkStep), slices.Grow(p.names, stepBytes)
			run(step)
		}
		slices.SortFunc(p.prefixes, func(a, b listedPrefix) int { return p.name(a).Compare(p.name(b)) })
		for _, l := range p.prefixes {
			p.encoded = encode(p.encoded, p.name(l), p.routes[l.routesFrom:l.routesTo])
		}
		return slices.Clone(p.encoded), done
	}
}
