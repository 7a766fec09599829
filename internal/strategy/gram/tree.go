package gram

import (
	"slices"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// A next hop that refused is passed over for shunTime while another works, but only
// for briefShunTime if the longer way makes the loop-free rule turn a branch away.
const shunTime, briefShunTime = 30 * time.Second, 2 * time.Second

// route is a next hop toward a group's source. Its face is nil if there is none.
type route struct {
	face     *face.Face
	distance uint64
}

// routeFor applies the loop-free forwarding rule: an Interest goes on only to a next
// hop that is nearer to the source than its sender. It returns that hop, or a cause.
func (e *entry) routeFor(p *plane.Packet, mi *request) (route, group.Cause) {
	hops := e.plane.Lookup(&p.Name)
	if e.Group != nil && e.Refusals.Any() && !mi.receiver && mi.distance <= e.Distance && e.now-e.Refusals.At >= briefShunTime &&
		len(hops) > 0 && hops[0].Cost < mi.distance {
		e.forgive()
	}
	best := e.bestRoute(hops, p.Face.ID)
	switch {
	case best.face == nil && e.Group != nil && e.Refusals.Any():
		return best, e.refusal()
	case best.face == nil && !mi.receiver && e.bestRoute(hops, 0).face != nil:
		return best, group.Loop // the only way on is back
	case best.face == nil:
		return best, group.NoRoute
	case mi.receiver && e.Group != nil && p.Face.ID == e.Upstream:
		return best, group.Loop // a receiver may not turn the tree round
	case mi.receiver || best.distance < mi.distance || isApplication(best.face):
		if e.Group != nil && p.Face.ID == e.Upstream {
			e.shun(p.Face.ID, group.Loop) // its way to the source leads through here
		}
		return best, 0
	case best.distance == mi.distance:
		e.warnOfEqualCosts(p, mi)
		return best, group.EqualCost
	}
	return best, group.Loop
}

// bestRoute returns a local source, or else the nearest next hop that works and
// has not refused. Among equals the present upstream stays.
func (e *entry) bestRoute(hops []table.NextHop, except face.ID) route {
	best := e.bestWilling(hops, except)
	if best.face == nil && e.Group != nil && e.Refusals.Any() && e.now-e.Refusals.At >= e.suppression {
		e.forgive()
		return e.bestWilling(hops, except)
	}
	return best
}

func (e *entry) bestWilling(hops []table.NextHop, except face.ID) (best route) {
	for i := range hops {
		hop := &hops[i]
		out := e.plane.Face(hop.Face)
		if hop.Face == except || out == nil || !out.Up() || e.shuns(hop.Face) {
			continue
		}
		switch {
		case best.face == nil, isApplication(out) && !isApplication(best.face):
		case e.Group == nil || hop.Face != e.Upstream || hop.Cost != best.distance || isApplication(best.face) != isApplication(out):
			continue
		}
		best = route{out, hop.Cost}
	}
	return best
}

// shuns reports whether a next hop has refused. Once the list is full, all count as having done so.
func (e *entry) shuns(id face.ID) bool {
	return e.Group != nil && e.Refusals.Any() && (e.Refusals.Faces[len(e.Refusals.Faces)-1] != 0 || slices.Contains(e.Refusals.Faces[:], id))
}

func (e *entry) shun(id face.ID, cause group.Cause) {
	if free := slices.Index(e.Refusals.Faces[:], 0); free >= 0 {
		e.Refusals.Faces[free] = id
	}
	e.Refusals.At, e.Refusals.Cause = e.now, uint8(cause)
}

func (e *entry) forgive() { clear(e.Refusals.Faces[:]) }

// refusal is why the group has no next hop.
func (e *entry) refusal() group.Cause {
	if !e.Refusals.Any() || e.Refusals.Cause == 0 {
		return group.NoRoute
	}
	return group.Cause(e.Refusals.Cause)
}

// reroute follows the FIB: it moves the group to its best next hop, or cuts it off if there is none.
func (e *entry) reroute() {
	name := &e.worker.name
	name.Key = e.plane.HashKey()
	name.Set(append(name.Name[:0], e.Name...))
	hops := e.plane.Lookup(name)
	if routes := e.fingerprint(hops); routes != e.Refusals.Routes || e.now-e.Refusals.At >= shunTime {
		e.Refusals.Routes = routes
		if e.Refusals.At != e.now {
			e.forgive()
		}
	}
	switch best := e.bestRoute(hops, 0); {
	case best.face == nil && e.Upstream != 0:
		e.cutOff()
	case best.face != nil && (best.face.ID != e.Upstream || best.distance != e.Distance):
		e.graft(best)
	}
	if len(e.Members) > 0 {
		e.keepAttached()
	}
}

// fingerprint changes when a next hop comes, goes or changes its cost.
func (e *entry) fingerprint(hops []table.NextHop) (hash uint64) {
	key := e.plane.HashKey()
	for _, hop := range hops {
		if out := e.plane.Face(hop.Face); out != nil && out.Up() {
			hash = key.Mix(key.Mix(hash, uint64(hop.Face)), hop.Cost)
		}
	}
	return hash
}

// graft moves the group to a route. The members that the loop-free rule now
// forbids are told so and dropped, and what is unanswered is asked for again.
func (e *entry) graft(to route) {
	moved := to.face.ID != e.Upstream
	if moved {
		e.leaveUpstream()
	}
	if to.distance < e.Distance {
		e.retireDistance()
	}
	e.Upstream, e.Distance = to.face.ID, to.distance
	e.dismiss(func(m *table.Member) bool {
		forbidden := m.Face == e.Upstream || !m.Receiver && m.Distance <= e.Distance && !isApplication(to.face)
		if forbidden {
			e.replyUnasked(m, group.Loop)
		}
		return forbidden
	})
	if !moved || len(e.Members) == 0 {
		return
	}
	e.worker.counts.grafts++
	if isApplication(to.face) {
		if e.Source != to.face.ID && e.Started {
			e.restart()
		}
		e.Source = to.face.ID
	}
	e.askAgain(to.face)
}

// askAgain sends an Interest for each request that is unanswered.
func (e *entry) askAgain(upstream *face.Face) {
	for n := range e.Unanswered() {
		e.Sent = e.now
		e.originate(upstream, ndn.Interest{Name: group.ObjectName(e.Name, n)}, ndn.Headers{Extensions: e.standing()})
	}
	e.JoinSent = longAgo
	if slices.ContainsFunc(e.Members, func(m table.Member) bool { return m.Joining }) {
		e.probe()
	}
}

// mayBeOwn reports whether an Interest could be one that this router sent just
// before its distance fell. The loop-free rule alone would let that pass here twice,
// so its request is only noted, and the sweep sends it once no such Interest can be about.
func (e *entry) mayBeOwn(mi *request) bool {
	return !mi.receiver && mi.distance < e.Former.Distance && e.holdsDown()
}

func (e *entry) holdsDown() bool { return e.now-e.Former.Until < maxSuppression }

// retireDistance notes that Interests with the present distance may still be on their way.
func (e *entry) retireDistance() {
	if !e.holdsDown() || e.Former.Distance < e.Distance {
		e.Former.Distance = e.Distance
	}
	e.Former.Until = e.now
}

// cutOff tells the members that the group has no way to its source. They stay
// until they expire, so that a route that comes soon resumes the stream at once.
func (e *entry) cutOff() {
	e.leaveUpstream()
	e.UnaskAll()
	e.Refusals.Cause = uint8(e.refusal())
	for i := range e.Members {
		e.replyUnasked(&e.Members[i], group.Cause(e.Refusals.Cause))
	}
}

// dissolve removes the entry.
func (e *entry) dissolve() {
	e.leaveUpstream()
	e.retireDistance()
	e.shard.Erase(e.Group)
	e.Group = nil
}

func (e *entry) leaveUpstream() {
	if e.sendMembership(group.Prune) && !isApplication(e.plane.Face(e.Upstream)) {
		e.worker.counts.prunes++
	}
	e.Upstream, e.Sent, e.Probing = 0, longAgo, false
}

// keepAttached keeps a branch on the tree while it has no Interest to forward, as when another leads it.
func (e *entry) keepAttached() {
	period := e.memberTimeout / refreshesPerTimeout
	if e.Unfinished { // the source stays only while it hears so
		period = min(period, time.Second)
	}
	if e.now-e.Sent >= period && e.sendMembership(group.Refresh) {
		e.Sent = e.now
	}
}

func (e *entry) sendMembership(value uint64) bool {
	upstream := e.plane.Face(e.Upstream)
	if upstream == nil || !upstream.Up() {
		return false
	}
	// A source needs to know only whether to stay, and only one that names its run knows the header.
	if isApplication(upstream) && (e.Run == 0 || value == group.Refresh && !e.Unfinished) {
		return false
	}
	e.originate(upstream, group.MembershipInterest(e.Name),
		ndn.Headers{Extensions: ndn.AppendUint(e.standing(), ndn.TypeMembership, value)})
	return true
}

// probe asks upstream for the latest object.
func (e *entry) probe() {
	if upstream := e.plane.Face(e.Upstream); upstream != nil && e.now-e.JoinSent >= e.suppression {
		e.Sent, e.JoinSent, e.Probing = e.now, e.now, true
		e.originate(upstream, ndn.Interest{Name: e.Name, CanBePrefix: true}, ndn.Headers{Extensions: e.standing()})
	}
}
