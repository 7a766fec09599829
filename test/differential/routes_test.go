package differential

import (
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

func (q *sequence) prefix() ndn.Name {
	return q.root.Join(ndn.MustName(pick(q, "/", "/", "/a", "/a", "/a/b", "/c")))
}

func (q *sequence) tooLong() ndn.Name { return q.root.Join(ndn.MustName(strings.Repeat("/x", 32))) }

// cost differs from face to face, since NFD keeps equal next hops in no fixed order.
func (q *sequence) cost(face int) *uint64 { return new(uint64(10*q.IntN(4) + face)) }

func (q *sequence) upstream() int {
	if q.chance(5) {
		return nullFace
	}
	return q.IntN(ends)
}

func (q *sequence) changeRoutes() {
	type route struct {
		prefix string
		face   int
	}
	var made []route
	origins := map[route][]control.Origin{}
	for range 1 + q.IntN(6) {
		r := route{string(q.prefix()), q.upstream()}
		if len(made) > 0 && q.chance(25) {
			r = pick(q, made...)
		}
		p := control.Parameters{Name: ndn.Name(r.prefix)}
		if q.chance(20) {
			p.Origin = new(pick(q, control.OriginStatic, control.OriginNLSR))
		}
		origin := control.Or(p.Origin, control.OriginApp)
		// NFD can crash when the cost of one of two routes to a face is raised.
		if known := slices.Contains(origins[r], origin); q.chance(10) || known && (q.chance(50) || len(origins[r]) > 1) {
			q.command("rib/unregister", r.face, p)
			continue
		}
		p.Cost = q.cost(r.face)
		if q.chance(40) {
			p.Flags = new(q.Uint64N(4))
		}
		if q.chance(15) {
			p.Expiration = new(pick(q, time.Hour, 24*time.Hour))
		}
		if q.chance(2) {
			p.Name = q.tooLong()
		}
		q.command("rib/register", r.face, p)
		made = append(made, r)
		if r.face == nullFace {
			q.nullRoutes = append(q.nullRoutes, control.Parameters{Name: p.Name, FaceID: &nullID, Origin: p.Origin})
		}
		if !slices.Contains(origins[r], origin) {
			origins[r] = append(origins[r], origin)
		}
	}
	q.compareRoutes()
}

// compareRoutes first waits for NFD, which answers before it acts, but acts in order.
func (q *sequence) compareRoutes() {
	marker := q.root.Append(ndn.Generic("marker"))
	q.command("rib/register", unixApp, control.Parameters{Name: marker, Flags: new(control.RouteCapture)})
	ribs := map[*side][]control.RIBEntry{}
	q.step("rib/list", func(s *side) []string {
		for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(200 * time.Microsecond) {
			ribs[s] = s.routes(q.root)
			if slices.ContainsFunc(ribs[s], func(e control.RIBEntry) bool { return e.Prefix.Equal(marker) }) {
				break
			}
		}
		return s.describeRoutes(ribs[s])
	}, q.swept)
	listHops, excused := func(s *side) []string { return s.nextHops(q.root) }, q.tally.explained[staleFIB]
	q.step("fib/list", listHops, func(_, fwd []string) reason {
		return staleFIB.when(slices.Equal(fwd, q.nfd.impliedNextHops(ribs[q.nfd])))
	})
	if q.tally.explained[staleFIB] > excused {
		q.alignFIB()
		q.step("fib/list, with NFD's put right", listHops)
	}
}

// alignFIB gives NFD the next hops that fwd has, so that the sequence can go on.
func (q *sequence) alignFIB() {
	for _, change := range []struct {
		path string
		of   *side
	}{{"fib/remove-nexthop", q.nfd}, {"fib/add-nexthop", q.fwd}} {
		for _, entry := range list[control.FIBEntry](change.of, "fib/list") {
			if !entry.Prefix.HasPrefix(q.root) {
				continue
			}
			for _, hop := range entry.NextHops {
				p := control.Parameters{Name: entry.Prefix, FaceID: &q.nfd.ids[slices.Index(change.of.ids, hop.FaceID)]}
				if change.of == q.fwd {
					p.Cost = &hop.Cost
				}
				q.nfd.command(q.nfd.manager, change.path, p)
			}
		}
	}
}

func (q *sequence) changeNextHops() {
	if q.chance(60) {
		return
	}
	for range 1 + q.IntN(3) {
		face, p := q.IntN(ends), control.Parameters{Name: q.prefix()}
		if q.chance(5) {
			face = noFace
		} else if q.chance(3) {
			p.Name = q.tooLong()
		}
		if q.chance(50) {
			q.command("fib/remove-nexthop", face, p)
		} else {
			p.Cost = q.cost(face)
			q.command("fib/add-nexthop", face, p)
		}
	}
	q.step("fib/list", func(s *side) []string { return s.nextHops(q.root) })
	q.step("rib/list", func(s *side) []string { return s.describeRoutes(s.routes(q.root)) })
}
