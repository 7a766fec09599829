package selflearning

import (
	"fmt"
	"slices"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// event is something that is counted.
type event int

const (
	floodBegun event = iota
	floodRepeated
	floodRelayed
	floodAbsorbed
	floodDeferred
	floodBackedOff
	floodProbed
	routeLearned
	routeEvicted
	pathFailed
	announcementRefused
	pathDistrusted
	retransmitted
	reportUpheld
	reportFalse
	reportUndecided
	reportLimited
	diversionBegun
	diversionHit
	diversionMissed
	diversionTimedOut
	eventCount
)

func (l *Learner) count(w plane.Worker, e event) { l.workers[w.WorkerIndex()].counts[e]++ }

// Report implements plane.Reporter.
func (l *Learner) Report(c plane.Exclusive, r *plane.Report) {
	// family reports consecutive events under one name.
	family := func(name, help string, first event, label string, values ...string) {
		for i := range l.workers {
			for j, value := range values {
				r.Add(name, help, float64(l.workers[i].counts[int(first)+j]), label, value)
			}
		}
	}
	family("self_learning_floods_total", "Discovery Interests, by what this forwarder did with them.",
		floodBegun, "action", "begun", "repeated", "relayed", "absorbed", "deferred", "backed_off", "probed")
	family("self_learning_route_events_total", "Paths learned, failed and no longer trusted, routes evicted and announcements refused.",
		routeLearned, "event", "learned", "evicted", "failed", "refused", "distrusted")
	family("self_learning_reports_total", "Reports of bogus Data.",
		reportUpheld, "verdict", "bogus", "valid", "unverifiable", "rate_limited")
	for i := range l.workers {
		r.Add("self_learning_retransmissions_total", "Interests sent again along a path for a consumer.", float64(l.workers[i].counts[retransmitted]))
	}
	r.Table("learned_routes", table.Usage{Entries: len(l.routes.all), Bytes: l.routes.held.Used().Bytes, Limit: l.settings.Routes, Sharing: table.LargestGiveWay})
	r.Table("fruitless_names", l.fruitless.usage(c.Now()))
	r.Table("penalties", table.Usage{Entries: len(l.penalties), Limit: table.Limit{Entries: maxPenalties}, Sharing: table.LargestGiveWay})
	if l.diverting > 0 {
		family("diversions_total", "Interests that this forwarder diverted, and how that ended.",
			diversionBegun, "event", "sent", "hit", "miss", "timeout")
		r.Table("cs_stubs", c.CS().StubUsage())
	}
}

// Explain implements strategy.Explainer.
func (s *instance) Explain(c plane.Exclusive, lookup *control.Lookup) {
	l, name := s.learner, c.HashKey().Hashed(lookup.Name)
	hops := slices.Clone(c.Lookup(name))
	slices.SortStableFunc(hops, func(a, b table.NextHop) int { return b.PrefixLen - a.PrefixLen })
	lookup.NextHops = lookup.NextHops[:0]
	for _, next := range hops {
		i := slices.IndexFunc(lookup.Routes, func(r control.LookupRoute) bool { return r.Used && r.FaceID == uint64(next.Face) })
		if i < 0 {
			continue
		}
		h, listed := l.resolve(c, name, &next), &lookup.Routes[i]
		listed.Reason = l.objection(&h, name.Name)
		if listed.Reason == "" && len(lookup.NextHops) > 0 {
			listed.Reason = "an alternate, for when the path in use fails"
		}
		listed.Used = listed.Reason == ""
		if listed.Used {
			lookup.NextHops = append(lookup.NextHops, listed.LookupHop)
		}
	}
	links := 0
	for _, f := range l.floodFaces {
		if f.Up() && !l.isPenalized(f.ID, face.Endpoint{}, name.Name) {
			links++
		}
	}
	lookup.Otherwise = fmt.Sprintf("it would be flooded to find a path (faces: %d)", links)
	if links == 0 {
		lookup.Otherwise = "there is no face to flood it on; plug in a cable or add a --neighbor"
	}
}
