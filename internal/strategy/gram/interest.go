package gram

import (
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// request is the paper's MI, or one of the other Interests that concern a group.
type request struct {
	kind     kind
	length   int // components in the group's name
	counter  int64
	distance uint64
	receiver bool // it states no distance
	demand   group.Demand
	repeat   bool // its sender believes that the object was lost
}

type kind uint8

const (
	unicast kind = iota
	malformed
	object
	join
	refresh
	prune
)

func parseRequest(p *plane.Packet) (mi request) {
	mi.length, mi.receiver = p.Name.Len(), true
	var counted bool
	mi.counter, counted = lastCounter(&p.Name)
	if counted {
		mi.kind, mi.length = object, mi.length-1
	} else if p.Interest.CanBePrefix && p.Interest.Parameters == nil && p.Name.DataLen() == mi.length {
		mi.kind = join
	}
	for typ, value := range ndn.Elements(p.Extensions) {
		number, valid := ndn.ParseUint(value)
		switch {
		case typ == ndn.TypeRepeat:
			mi.repeat = true
		case typ == group.TypeDemand:
			mi.demand = group.Demand(number)
		case typ != ndn.TypeDistance && typ != ndn.TypeMembership:
		case !valid || typ == ndn.TypeMembership && (number > group.Refresh || mi.kind != unicast):
			return request{kind: malformed}
		case typ == ndn.TypeDistance:
			mi.distance, mi.receiver = number, false
		case number == group.Prune:
			mi.kind = prune
		default:
			mi.kind = refresh
		}
	}
	return mi
}

// InterceptInterest implements strategy.Interceptor.
func (s *Strategy) InterceptInterest(a strategy.Actions, p *plane.Packet) bool {
	mi := parseRequest(p)
	switch {
	case mi.kind == unicast || p.Interest.Name.IsLocalhop() || p.Interest.Name.IsLocalhost():
		return false
	case mi.kind == malformed:
		a.Drop(p.Face, drop.MalformedPacket)
		return true
	}
	e := s.lock(a, &p.Name, mi.length)
	if mi.kind == prune {
		e.onPrune(p.Face, mi.demand)
	} else {
		e.onInterest(p, &mi)
	}
	e.shard.Unlock()
	return true
}

// onInterest is Algorithms 1 and 2, which differ only in that a receiver's distance is infinite.
// A refusal changes nothing.
func (e *entry) onInterest(p *plane.Packet, mi *request) {
	e.worker.counts.interests++
	route, cause := e.routeFor(p, mi)
	switch {
	case cause != 0:
		if mi.kind != object || !e.answerFromCache(p, mi.counter) {
			e.refuse(p, cause)
		}
		return
	case mi.kind != refresh && p.Interest.HasHopLimit && p.Interest.HopLimit == 0 && !route.face.Local:
		if mi.kind != object || !e.answerFromCache(p, mi.counter) {
			e.plane.Drop(p.Face, drop.HopLimit)
		}
		return
	case mi.kind == object && e.Group != nil && !e.Accepts(mi.counter) && route.face.ID == e.Upstream && !e.reachesBeyondWindow(mi):
		e.onOutsideWindow(p, mi, route)
		return
	}
	known := e.Group != nil && e.Member(p.Face.ID) != nil
	if e.admit(p, mi) == nil {
		e.refuse(p, group.TableFull)
		return
	}
	if route.face.ID != e.Upstream || route.distance != e.Distance {
		e.graft(route)
	}
	switch member := e.Member(p.Face.ID); mi.kind {
	case object:
		e.onObjectInterest(p, mi, member, route.face)
	case join:
		e.onJoin(p, mi, member, route.face, known)
	default:
		e.keepAttached()
	}
}

// reachesBeyondWindow reports whether a counter outside the window is served all the same. With a
// source that names its run, an old object cannot be mistaken for a restart, and a paced branch may lag by any amount.
func (e *entry) reachesBeyondWindow(mi *request) bool {
	return e.Run != 0 && (mi.counter <= e.Counter || mi.demand&group.Paced != 0)
}

func (e *entry) onObjectInterest(p *plane.Packet, mi *request, member *table.Member, upstream *face.Face) {
	n, hold := mi.counter, e.suppression
	repeat := mi.repeat || mi.receiver && n <= member.Highest
	member.Highest = max(member.Highest, n)
	old := e.Started && n <= e.Counter
	isRepair := old && (repeat || !member.Paced) // a paced member's first request only lags
	if old {
		wasSent := !mi.receiver && (!member.Paced || member.Listens) && n >= member.From && e.Delivered(n)
		// A router keeps what it is sent unasked, so its first Interest has only crossed the object on the link.
		if wasSent && !repeat {
			e.worker.counts.aggregated++
			return
		}
		if wire := e.cachedObject(n, p.Interest.MustBeFresh); wire != nil {
			e.sendCached(p, wire, e.cacheHeaders(member, wire, wasSent))
			if isRepair {
				e.worker.counts.repairs[group.FromCache]++
			}
			return
		}
		repeat, hold = true, e.suppression/repairSpeedup
	}
	if !e.Accepts(n) && !e.reachesBeyondWindow(mi) {
		e.refuse(p, group.OutOfWindow)
		return
	}
	outcome := group.Forwarded
	switch {
	case !e.passes(p, member, n, old, hold):
		e.worker.counts.aggregated++
		outcome = group.Joined
	case e.mayBeOwn(mi):
		e.Deferred = true
	default:
		e.forward(p, upstream, repeat)
	}
	if isRepair {
		e.worker.counts.repairs[outcome]++
	}
}

// passes notes a request that the cache cannot answer, and reports whether it goes upstream.
func (e *entry) passes(p *plane.Packet, member *table.Member, n int64, old bool, hold time.Duration) bool {
	if !old && !member.Paced {
		return e.Ask(n, e.now, hold)
	}
	forward, again := e.shard.Request(e.Group, member, n, e.now, e.now+min(p.Interest.Lifetime, e.memberTimeout))
	if !forward || !e.Accepts(n) {
		return forward
	}
	// A paced receiver times its repairs by the path, which may be far shorter than hold.
	return e.Ask(n, e.now, hold) || member.Paced && again && old
}

// onOutsideWindow refuses a counter that the cache cannot answer. In case it is the
// window that is wrong, a group that stands still also asks upstream; only Data moves it.
func (e *entry) onOutsideWindow(p *plane.Packet, mi *request, route route) {
	switch {
	case e.answerFromCache(p, mi.counter):
		e.admit(p, mi)
	case e.now-e.Advanced >= e.memberTimeout && e.now-e.JoinSent >= e.suppression && !e.mayBeOwn(mi) && e.admit(p, mi) != nil:
		e.JoinSent = e.now
		e.forward(p, route.face, true)
	default:
		e.refuse(p, group.OutOfWindow)
	}
}

// onJoin answers with the latest object. A member that joins again doubts the
// counter, so if that stands still the source is asked as well.
func (e *entry) onJoin(p *plane.Packet, mi *request, member *table.Member, upstream *face.Face, again bool) {
	answered := e.answerFromCache(p, e.Counter)
	member.Joining = !answered
	switch {
	case answered && (!again || !e.stalled()):
	case e.now-e.JoinSent < e.suppression && (answered || e.Probing):
		e.worker.counts.aggregated++
	case e.mayBeOwn(mi):
		e.Deferred = true
	default:
		e.JoinSent, e.Probing = e.now, true
		e.forward(p, upstream, false)
	}
}
