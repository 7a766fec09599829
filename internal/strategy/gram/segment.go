package gram

// On a switch, a router multicasts each new object once to all its members there, paced
// or not. Those that lag find the objects in their own caches.

import (
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

// multicast sends new object n to the segments on which some member wants it.
func (e *entry) multicast(fanout *strategy.Fanout, n int64, wire []byte, headers ndn.Headers) {
	if !e.usesSegments || len(e.Members) < strategy.MinListeners {
		return
	}
	for i := range e.Members {
		m := &e.Members[i]
		if !m.Receiver {
			fanout.Add(e.plane, e.plane.Face(m.Face), m.Listens, !m.Paced || m.Wanted.Has(n, e.now))
		}
	}
	fanout.Send(e.plane, wire, headers)
}

// listens reports whether the upstream may multicast this router's objects.
func (e *entry) listens() bool {
	return e.usesSegments && e.Hearing.Listens(e.now) && strategy.CanShare(e.plane, e.plane.Face(e.Upstream))
}

// judgeHearing takes in the way by which n, the new latest object, has come.
func (e *entry) judgeHearing(p *plane.Packet, n int64) {
	if !e.Started || !e.Hearing.Listens(e.now) {
		return
	}
	switch {
	case p.Face.ID != e.Upstream:
		e.Hearing.Heard(n-e.Counter-1, e.now)
	case p.Extension(ndn.TypeRepeat) != nil:
		e.Hearing.Missed(e.now)
	}
	if !e.Hearing.Listens(e.now) && e.sendMembership(group.Refresh) {
		e.askAgain(e.plane.Face(e.Upstream)) // the upstream took those Interests for answered
	}
}
