package gram

import (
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
		e.onPrune(p.Face)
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
	case mi.kind == object && e.Group != nil && !e.Accepts(mi.counter) && route.face.ID == e.Upstream:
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

// admit makes the Interest's face a member, or keeps it one. It returns nil if there is no room.
func (e *entry) admit(p *plane.Packet, mi *request) *table.Member {
	if e.Group == nil {
		e.Group = e.shard.Insert(&p.Name, mi.length, e.window, p.Face.ID)
		if e.Group == nil {
			return nil
		}
		e.Owner, e.Sent, e.JoinSent, e.Advanced = e.id, longAgo, longAgo, longAgo
	}
	e.router.startSweeping(e.plane)
	member := e.Member(p.Face.ID)
	if member == nil {
		member = e.shard.Join(e.Group, p.Face.ID)
		if member == nil {
			return nil
		}
	}
	timeout := e.memberTimeout
	if mi.receiver { // it need not ask again before its Interest expires
		timeout = max(timeout, min(p.Interest.Lifetime+e.suppression, maxReceiverTimeout))
	}
	member.Receiver, member.Distance, member.Expires = mi.receiver, mi.distance, max(member.Expires, e.now+timeout)
	return member
}

func (e *entry) onObjectInterest(p *plane.Packet, mi *request, member *table.Member, upstream *face.Face) {
	n, hold := mi.counter, e.suppression
	repeat := mi.repeat || mi.receiver && n <= member.Highest
	member.Highest = max(member.Highest, n)
	if e.Started && n <= e.Counter {
		// A router keeps what it is sent unasked, so its first Interest has only crossed the object on the link.
		if !mi.receiver && !repeat && n >= member.From && e.Delivered(n) {
			e.worker.counts.aggregated++
			return
		}
		if e.answerFromCache(p, n) {
			return
		}
		member.AwaitRepair(n, e.now, e.now+min(p.Interest.Lifetime, e.memberTimeout))
		repeat, hold = true, e.suppression/repairSpeedup
	}
	switch {
	case !e.Accepts(n):
		e.refuse(p, group.OutOfWindow)
	case !e.Ask(n, e.now, hold):
		e.worker.counts.aggregated++
	case e.mayBeOwn(mi):
		e.Deferred = true
	default:
		e.forward(p, upstream, repeat)
	}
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

func (e *entry) onPrune(from *face.Face) {
	// One peer of a multi-access face does not speak for the others.
	if e.Group != nil && from.LinkType == face.PointToPoint {
		e.shard.Leave(e.Group, func(m *table.Member) bool { return m.Face == from.ID })
		if len(e.Members) == 0 {
			e.dissolve()
		}
	}
}

// cachedObject returns object n from the content store, valid until the next call, or nil.
// It trusts only what this entry has delivered: anything else may be of the source's previous run.
func (e *entry) cachedObject(n int64, mustBeFresh bool) []byte {
	if e.Group == nil || !e.Delivered(n) {
		return nil
	}
	w := e.worker
	w.name.Key = e.plane.HashKey()
	w.name.Set(group.AppendObjectName(w.name.Name[:0], e.Name, n))
	var found bool
	w.cached, found = e.plane.CS().Find(w.cached, &ndn.Interest{MustBeFresh: mustBeFresh}, &w.name, e.now)
	if !found {
		return nil
	}
	return w.cached
}

func (e *entry) answerFromCache(p *plane.Packet, n int64) bool {
	wire := e.cachedObject(n, p.Interest.MustBeFresh)
	if wire != nil {
		e.worker.counts.cached++
		e.plane.Send(p.Face, wire, ndn.Headers{PitToken: p.PitToken, IncomingFaceID: uint64(face.ContentStoreID)})
	}
	return wire != nil
}

// forward sends the Interest on as it came, with this router's distance.
func (e *entry) forward(p *plane.Packet, upstream *face.Face, repeat bool) {
	headers := ndn.Headers{Extensions: e.distanceHeader(), IncomingFaceID: uint64(p.Face.ID), CongestionMark: p.CongestionMark}
	if repeat {
		headers.Extensions = ndn.AppendTLV(headers.Extensions, ndn.TypeRepeat)
	}
	e.Sent = e.now
	e.worker.counts.forwarded++
	e.plane.Send(upstream, p.Interest.Wire, headers)
}

func (e *entry) distanceHeader() []byte {
	return ndn.AppendUint(e.plane.Scratch(), ndn.TypeDistance, e.Distance)
}

// originate sends an Interest of this router's own.
func (e *entry) originate(out *face.Face, interest ndn.Interest, headers ndn.Headers) {
	interest.Nonce, interest.HasNonce = e.plane.Rand().Uint32(), true
	if wire, err := interest.Encode(nil); err != nil {
		e.plane.Drop(out, drop.OverMTU)
	} else {
		e.plane.Send(out, wire, headers)
	}
}
