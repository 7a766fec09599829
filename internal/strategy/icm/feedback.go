package icm

import (
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
)

const (
	// A branch that leaves a beat unanswered for this long no longer holds its source back.
	localPatience, neighborPatience = 500 * time.Millisecond, 5 * time.Second
	// pauseTime is how long it still keeps the source from leaving, if it had not finished.
	pauseTime = time.Minute
	// detourTime is how long a source waits when its last branch has been cut off.
	detourTime = time.Second
	// reportAgain is when a report is repeated while a slow branch holds it back.
	reportAgain = 1500 * time.Millisecond
)

// feedback joins the reports of a stream's branches into one for each beat, which is that of the slowest.
type feedback struct {
	beat         uint64 // the latest
	reported     uint64
	reportedAt   time.Duration
	news         group.Report  // losses and marks since then
	silent       bool          // the beat went to a face that will not report
	missingUntil time.Duration // an unfinished branch was cut off
}

// progress is what a branch has been sent of the beats, and has said.
type progress struct {
	sent, heard uint64
	owedFrom    time.Duration // when the first unanswered beat was sent
	silentSince time.Duration // that, or a later sign of life
	owes, local bool
	demand      group.Demand
}

// onBeat passes a beat on, or says why it is dropped.
func (t *streams) onBeat(w plane.Worker, p *plane.Packet, c *channel, beat *group.Pushed, fromSource bool) drop.Reason {
	t.lock.Lock()
	defer t.lock.Unlock()
	s, reason := t.open(w, beat, p.Face, fromSource)
	if reason == drop.None && beat.Sequence <= s.beat {
		reason = drop.PushDuplicate
	}
	if reason == drop.PushDuplicate && p.Face.ID != s.from && !c.overheard { // while the tree changes: nobody here depends on that neighbour
		t.report(w, p.Face, beat.Stream, beat.Sequence, group.Report{})
	}
	if reason != drop.None {
		return reason
	}
	now := w.Now()
	s.judgeBeat(p, c, beat.Sequence, now)
	if s.beat > 0 && s.from != p.Face.ID {
		s.news.Demand |= group.Rerouted
	}
	s.beat, s.from, s.last, s.silent = beat.Sequence, p.Face.ID, now, false
	s.back = p.Face.ID
	s.multicast(w, p, c)
	c.eachOutlet(w, p.Face, func(out *face.Face) {
		b := t.openBranch(s, out)
		switch {
		case c.fanout.Reached(out):
		case b != nil && b.overdue(now):
			w.Send(out, p.Data.Wire, asRepair(w, headersOf(p)))
		default:
			w.Send(out, p.Data.Wire, headersOf(p))
		}
		if b == nil || slices.Contains(c.delivery.Mute, out.ID) {
			s.silent = true
			return
		}
		if b.sent == 0 && c.sendsTo(out) { // until it says otherwise
			b.demand = group.Unfinished
		}
		if !b.owes {
			b.owedFrom, b.silentSince = now, now
		}
		b.sent, b.owes, b.local = s.beat, true, !c.sendsTo(out)
	})
	t.closeBranches(s, func(b *branch) bool {
		if b.sent != s.beat && !b.local && b.demand&group.Unfinished != 0 {
			s.missingUntil, b.demand = now+group.MissingTime, 0
		}
		return b.sent != s.beat && b.wanted.Expire(now)
	})
	t.summarize(w, s, c, beat)
	return drop.None
}

func (t *streams) onReport(w plane.Worker, p *plane.Packet, c *channel, beat *group.Pushed) {
	t.lock.Lock()
	defer t.lock.Unlock()
	var b *branch
	s := t.byName[string(beat.Stream)]
	if s != nil {
		b = s.branch(p.Face.ID)
	}
	if b == nil || c.delivery == nil || beat.Sequence > b.sent {
		w.Drop(p.Face, drop.NoRoute)
		return
	}
	report := group.ParseReport(&p.Headers)
	if b.heard == 0 && s.reported > 0 && !b.local {
		report.Demand |= group.Rerouted
	}
	b.heard, b.owes, b.demand = max(b.heard, beat.Sequence), false, report.Demand
	s.news.Lost = max(s.news.Lost, report.Lost)
	s.news.Demand |= report.Demand & (group.Marked | group.Rerouted)
	if report.Demand&group.Delayed != 0 {
		beat.Sequence = 0
	}
	t.summarize(w, s, c, beat)
}

// summarize reports upstream which beat all branches have heard, if that is news. The cause is the beat, or the report, that has just come.
func (t *streams) summarize(w plane.Worker, s *stream, c *channel, cause *group.Pushed) {
	now, least, report := w.Now(), s.beat, s.news
	if s.silent {
		report.Demand |= group.Silent
	}
	if now < c.delivery.SettlesAt {
		report.Demand |= group.Unsettled
	}
	if now < s.missingUntil {
		report.Demand |= group.Unfinished
	}
	awaited := false
	for i := range s.branches {
		switch b := &s.branches[i]; {
		case b.sent != s.beat:
		case !b.owes || now-b.silentSince < s.patienceWith(b):
			least, awaited = min(least, b.heard), true
			report.Demand |= b.demand & (group.Unfinished | group.Unsettled | group.Silent)
		case now-b.silentSince < pauseTime:
			report.Demand |= group.Silent | b.demand&group.Unfinished
		default:
			report.Demand |= group.Silent
		}
	}
	if s.local && !awaited && now < s.missingUntil-group.MissingTime+detourTime {
		return // else the source would run ahead at any pace, while its only path is being mended
	}
	if least != cause.Sequence || least == s.reported || !awaited {
		report.Demand |= group.Delayed
	}
	if upstream := w.Face(s.from); upstream != nil && (least != s.reported || now-s.reportedAt >= reportAgain) {
		s.reported, s.reportedAt, s.news = least, now, group.Report{}
		if s.listens(w, c, upstream) {
			report.Demand |= group.Listens
		}
		t.report(w, upstream, cause.Stream, least, report)
	}
}

func (s *stream) patienceWith(b *branch) time.Duration {
	switch {
	case b.heard == 0 && s.reported > 0: // a newcomer counts from its first report
		return 0
	case b.local:
		return localPatience
	}
	return neighborPatience
}

func (t *streams) report(w plane.Worker, to *face.Face, stream ndn.Name, beat uint64, report group.Report) {
	t.buffer = group.AppendReportInterest(t.buffer[:0], stream, beat, w.Rand().Uint32())
	w.Send(to, t.buffer, report.Headers(w.Scratch()))
}
