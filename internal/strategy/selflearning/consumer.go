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

// awaitAnswer starts the retransmission timer. The route and the record may be nil.
func (s *instance) awaitAnswer(w plane.Worker, entry table.Pending, r *route, record *table.OutRecord) {
	now, rto := w.Now(), initialRTO
	if r != nil {
		rto = r.rtt.rto()
		if record != nil && !record.Resent && r.rtt.wantsSample(now) {
			record.Flags |= timed
		}
	}
	rto = max(rto, s.learner.settings.MinRTO) << min(searchOf(entry).timeouts, 16)
	entry.WakeAt = now + min(rto, maxRTO)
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
	case h.out == nil || suspect && s.learner.canFlood(p):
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
	app := l.peers[p.Face.ID]
	if l.awaitsPardon(p.Interest.Name) || again && !app.allow(&app.refloods, now, l.settings.RefloodRate) ||
		!app.allow(&app.floods, now, l.settings.FloodRate) {
		l.count(a, floodDeferred)
		searchOf(entry).phase = following
		entry.WakeAt = now + floodRetry/2 + time.Duration(a.Rand().Int64N(int64(floodRetry)))
		return
	}
	kind := floodBegun
	if again {
		kind = floodRepeated
		p.Interest.SetNonce(a.Rand().Uint32())
	}
	s.flood(a, p, entry, kind)
	r, _, _ := l.routes.byPrefix.Longest(&p.Name, p.Name.Len())
	s.awaitAnswer(a, entry, r, nil)
}
