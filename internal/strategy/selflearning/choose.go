package selflearning

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// hop is a next hop of the FIB. It has a route and a path if it was learned.
type hop struct {
	out       *face.Face
	prefixLen int
	route     *route
	path      *path
}

// routingName is the name that an Interest is forwarded by: its own, or the
// first in its ForwardingHint that has a route.
func (l *Learner) routingName(w plane.Worker, p *plane.Packet) *ndn.HashedName {
	if len(p.Interest.ForwardingHint) == 0 {
		return &p.Name
	}
	return l.hintedName(w, p)
}

func (l *Learner) hintedName(w plane.Worker, p *plane.Packet) *ndn.HashedName {
	hint := &l.workers[w.WorkerIndex()].hint
	hint.Key = p.Name.Key
	for name := range p.Interest.Hints() {
		hint.Set(name)
		if len(w.Lookup(hint)) > 0 {
			return hint
		}
	}
	return &p.Name // only a flood can find it, and the answer teaches this name's prefix
}

func (l *Learner) resolve(w plane.Worker, name *ndn.HashedName, next *table.NextHop) hop {
	h := hop{out: w.Face(next.Face), prefixLen: next.PrefixLen}
	if next.Origin == learnedOrigin {
		if r, ok := l.routes.byPrefix.Get(name, next.PrefixLen); ok {
			h.route, h.path = r, r.pathVia(next.Face)
		}
	}
	return h
}

// objection says why a next hop must not be used for a name, or is empty.
func (l *Learner) objection(h *hop, name ndn.Name) string {
	switch {
	case h.prefixLen == 0 && l.staysLocal(h.path, name):
		return "the name is under a local prefix, which the gateway does not lead to"
	case h.path != nil && h.path.failed.Load():
		return "the path has failed"
	case len(l.penalties) > 0 && l.isPenalized(h.out.ID, face.Endpoint{}, name):
		return "the face has sent bogus Data"
	}
	return ""
}

// usable reports whether an Interest may take a next hop. One on the segment that it was multicast on has heard it already.
func (l *Learner) usable(p *plane.Packet, h *hop, name ndn.Name) bool {
	return plane.MayForward(p.Interest.Name, p.Face, h.out) && !l.onSegment(p.Face, h.out) && l.objection(h, name) == ""
}

// staysLocal reports whether a default route, learned or not, excludes a name.
func (l *Learner) staysLocal(p *path, name ndn.Name) bool {
	if p != nil && p.announcement != nil {
		return !covers(p.announcement.Prefix, p.announcement.LocalPrefixes, name)
	}
	return underAny(l.settings.LocalPrefixes, name)
}

// covers reports whether an announcement speaks for a name.
func covers(prefix ndn.Name, localPrefixes []ndn.Name, name ndn.Name) bool {
	return name.HasPrefix(prefix) && !underAny(localPrefixes, name) && !name.IsLocalhop() && !name.IsLocalhost()
}

func underAny(prefixes []ndn.Name, name ndn.Name) bool {
	for _, prefix := range prefixes {
		if name.HasPrefix(prefix) {
			return true
		}
	}
	return false
}

// choose returns the one next hop for an Interest from p.Face: the best that it
// has not been sent to, or else the one tried longest ago. Its face is nil if
// there is none. Unless afresh, a hop that has Nacked this Interest is left out.
func (l *Learner) choose(w plane.Worker, p *plane.Packet, entry table.Pending, afresh bool) (best hop) {
	name, earliest := l.routingName(w, p), clock.Never
	hops := w.Lookup(name)
	for i := range hops {
		h := l.resolve(w, name, &hops[i])
		if !l.usable(p, &h, name.Name) {
			continue
		}
		tried := time.Duration(-1)
		if record := entry.Out(h.out.ID); record != nil && !h.learnedSince(record.Sent) {
			tried = record.Sent
			if record.Nacked && !afresh {
				continue
			}
		}
		if tried < earliest || tried == earliest && h.prefixLen > best.prefixLen {
			best, earliest = h, tried
		}
	}
	return best
}

func (h *hop) learnedSince(t time.Duration) bool { return h.path != nil && h.path.learned > t }

// markFailed notes a Nack on the path through p.Face, unless that was learned again after the Interest left.
func (l *Learner) markFailed(w plane.Worker, p *plane.Packet, sent time.Duration) {
	name := l.routingName(w, p)
	for _, next := range w.Lookup(name) {
		if next.Face != p.Face.ID {
			continue
		}
		if h := l.resolve(w, name, &next); h.path != nil && !h.learnedSince(sent) && !h.path.failed.Swap(true) {
			l.count(w, pathFailed)
		}
	}
}
