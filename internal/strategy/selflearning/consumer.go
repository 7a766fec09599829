package selflearning

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// This file is section IV-D. Applications know nothing of discovery tags, so
// their own forwarder retransmits and floods for them.

const (
	// timeoutsBeforeFlood leaves one retransmission to the known paths.
	timeoutsBeforeFlood = 2
	// floodRetry is about how long an Interest waits when its face may not flood yet.
	floodRetry = 50 * time.Millisecond
)

func wakeAt(entry table.Pending, at time.Duration) {
	entry.WakeAt, searchOf(entry).wakesEarly = at, false
}

// awaitAnswer starts the retransmission timer. The route may be nil.
func (s *instance) awaitAnswer(w plane.Worker, entry table.Pending, r *route) {
	rto := initialRTO
	if r != nil {
		rto = r.rtt.rtoOr(initialRTO)
	}
	rto = max(rto, s.learner.settings.MinRTO) << min(searchOf(entry).timeouts, 16)
	wakeAt(entry, w.Now()+min(rto, maxRTO))
}

// wakeBeforeExpiry lets an Interest that does not live until its RTO count against its path all the same.
func wakeBeforeExpiry(entry table.Pending, record *table.OutRecord) {
	if at := record.Expires - max((record.Expires-record.Sent)/8, 2*clock.Tick); at < entry.WakeAt {
		entry.WakeAt, searchOf(entry).wakesEarly = at, true
	}
}

// countOverdue holds an unanswered Interest against its path, once. The route may be nil.
func countOverdue(w plane.Worker, r *route, entry table.Pending) {
	for out := range entry.Outs() {
		if r == nil || out.Flags&(timed|overdue) != timed || !out.Awaited(w.Now()) {
			continue
		}
		out.Flags |= overdue
		if p := r.pathVia(out.Face); p != nil {
			p.judge(failureWeight)
		}
	}
}

// retransmit acts when no Data has come within the RTO, or when a flood had to wait.
func (s *instance) retransmit(a strategy.Actions, p *plane.Packet, entry table.Pending, in *table.InRecord) {
	last := time.Duration(-1)
	for out := range entry.Outs() {
		last = max(last, out.Sent)
	}
	if entry.Awaited(a.Now()) {
		searchOf(entry).timeouts++
	}
	h := s.learner.choose(a, p, entry, true)
	suspect := h.path != nil && searchOf(entry).timeouts >= timeoutsBeforeFlood && !h.learnedSince(last)
	switch {
	case h.out == nil || suspect && s.learner.canFlood(p) && s.learner.fruitless.wait(a, s.learner.attempt(a, p, entry, true)) == 0:
		s.floodForConsumer(a, p, entry, true)
	case !h.out.Local || entry.Out(h.out.ID) == nil: // nothing is lost on the way to an application
		s.learner.count(a, retransmitted)
		p.Interest.SetNonce(a.Rand().Uint32())
		s.follow(a, p, entry, in, &h)
	}
}

// floodForConsumer begins a flood, or makes the Interest wait its turn. While
// it waits, another's flood may find the path.
func (s *instance) floodForConsumer(a strategy.Actions, p *plane.Packet, entry table.Pending, again bool) {
	l, now := s.learner, a.Now()
	if !l.canFlood(p) {
		entry.WakeAt = clock.Never
		strategy.RefuseNoRoute(a, p, entry)
		return
	}
	try := l.attempt(a, p, entry, again)
	if wait := l.fruitless.wait(a, try); wait > 0 {
		l.postponeFlood(a, entry, floodBackedOff, wait)
		return
	}
	if l.awaitsPardon(p.Interest.Name) || again && !l.refloods.allow(now, p.Face, p.From) || !l.floods.allow(now, p.Face, p.From) {
		l.postponeFlood(a, entry, floodDeferred, floodRetry/2+time.Duration(a.Rand().Int64N(int64(floodRetry))))
		return
	}
	kind := floodBegun
	if again {
		kind = floodRepeated
		p.Interest.SetNonce(a.Rand().Uint32())
	}
	if s.flood(a, p, entry, kind, reach{}) {
		l.fruitless.charge(a, try)
	}
	r, _, _ := l.routes.byPrefix.Longest(&p.Name, p.Name.Len())
	s.awaitAnswer(a, entry, r)
}

func (l *Learner) postponeFlood(w plane.Worker, entry table.Pending, why event, wait time.Duration) {
	l.count(w, why)
	searchOf(entry).phase = following
	wakeAt(entry, w.Now()+wait)
}

// attempt describes a consumer's flood. A new link, or the loss of a path that worked, is a reason to look again at once.
func (l *Learner) attempt(w plane.Worker, p *plane.Packet, entry table.Pending, again bool) attempt {
	news := l.linkUpAt
	if r, _, _ := l.routes.byPrefix.Longest(&p.Name, p.Name.Len()); r != nil && !r.works(w) {
		news = max(news, r.rtt.lastAnswer())
	}
	return attempt{name: &p.Name, app: p.Face.ID, search: searchOf(entry), again: again, news: news}
}
