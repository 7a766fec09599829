package gram

import (
	"slices"

	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

type counts struct {
	interests, forwarded, aggregated, cached uint64
	objects, grafts, prunes, restarts        uint64
	gaps                                     uint64
	repairs                                  group.Repairs
	replies                                  [group.TableFull - group.NoRoute + 1]uint64
}

// Report implements plane.Reporter.
func (r *Router) Report(_ plane.Exclusive, report *plane.Report) {
	mart, gmt, nextHops := r.mart.Usage()
	report.Table("mart", mart)
	report.Table("gmt", gmt)
	report.Add("gram_next_hops", "Neighbouring routers in MART entries.", float64(nextHops))
	for i := range r.workers {
		c := &r.workers[i].counts
		report.Add("gram_interests_total", "Multicast Interests, joins and refreshes received.", float64(c.interests))
		report.Add("gram_interests_forwarded_total", "Multicast Interests sent on toward the source.", float64(c.forwarded))
		report.Add("gram_interests_aggregated_total", "Multicast Interests whose object was asked for or sent already.", float64(c.aggregated))
		report.Add("gram_cache_hits_total", "Multicast Interests answered from the cache.", float64(c.cached))
		report.Add("gram_objects_total", "Multicast objects delivered, each counted once.", float64(c.objects))
		report.Add("gram_grafts_total", "Times that a group took a new upstream.", float64(c.grafts))
		report.Add("gram_prunes_total", "Times that a group left an upstream router.", float64(c.prunes))
		report.Add("gram_restarts_total", "Times that a group's counter started again.", float64(c.restarts))
		report.Add("gram_gaps_total", "Multicast objects that were missing when a later one came.", float64(c.gaps))
		for outcome, count := range c.repairs {
			report.Add("gram_repairs_total", "Requests for objects before a group's latest.", float64(count), "outcome", group.Outcome(outcome).String())
		}
		for cause, count := range c.replies {
			report.Add("gram_replies_total", "Multicast replies that began here.", float64(count), "cause", (group.NoRoute + group.Cause(cause)).String())
		}
	}
}

// ListGroups returns the steps that describe the MART and the GMT.
func (r *Router) ListGroups(add func(control.Group)) plane.Step {
	var at place
	return func(c plane.Exclusive) bool {
		return r.walk(&at, func(_ *table.MARTShard, g *table.Group) { add(describeGroup(c, g)) })
	}
}

func describeGroup(c plane.Exclusive, g *table.Group) control.Group {
	describe := func(id uint32) control.GroupFace {
		described := control.GroupFace{FaceID: uint64(id)}
		if f := c.Face(id); f != nil {
			described.URI = f.RemoteURI
		}
		return described
	}
	status := control.Group{Name: g.Name, Strategy: "gram", Objects: g.Objects, Members: make([]control.GroupMember, len(g.Members))}
	if g.Started {
		status.Counter = new(uint64(g.Counter))
	}
	if g.Upstream != 0 {
		status.Upstream, status.Distance = new(describe(g.Upstream)), new(g.Distance)
	}
	if g.Refusals.Cause != 0 {
		status.Refusal = group.Cause(g.Refusals.Cause).String()
	}
	for i := range g.Members {
		m := &g.Members[i]
		status.Members[i] = control.GroupMember{GroupFace: describe(m.Face), Role: control.RoleRouter, ExpiresMs: max(m.Expires-c.Now(), 0).Milliseconds()}
		if m.Receiver {
			status.Members[i].Role = control.RoleReceiver
		}
	}
	return status
}

// Course implements strategy.Tracer. The name may be a group's or an object's.
func (s *Strategy) Course(a strategy.Actions, p *plane.Packet) strategy.Course {
	length := p.Name.Len()
	if _, counted := lastCounter(&p.Name); counted {
		length--
	}
	shard := s.router.mart.Shard(p.Name.Hash(length))
	best := s.open(a, shard, shard.Find(&p.Name, length)).bestWilling(a.Lookup(&p.Name), p.Face.ID).face
	faces := strategy.Eligible(a, p)
	if at := slices.Index(faces, best); at > 0 {
		faces = slices.Insert(slices.Delete(faces, at, at+1), 0, best)
	}
	return strategy.Course{Faces: faces, Manner: strategy.First, NoPIT: true}
}
