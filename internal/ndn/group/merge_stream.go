package group

import (
	"cmp"
	"math"
	"time"

	"ndnfwd/internal/ndn"
)

// ReorderTime is how long an object waits for an earlier one, if its source does not repair.
const ReorderTime = 250 * time.Millisecond

// mergedStream is one run of one source in a Merger.
type mergedStream struct {
	sequence
	name, source ndn.Name
	earlier      *mergedStream // of the same source, until the reader has been told
	repairs      bool          // its source answers requests
	unsure       bool          // what is missing before the first object may have passed before we came

	holes []hole
	last  int64 // its final counter, or 0 until that is known
	news  Report

	pushed      int64 // new objects that have come
	pushedSince time.Duration

	patient, watched bool
	silence          watch
	lost, lossTold   bool

	deadline time.Duration
	isReady  bool
}

// hole is objects that have been overtaken, and count as lost from a time on.
type hole struct {
	from int64
	at   time.Duration
}

// maxHoles bounds those that wait at one time; further ones are taken with the last.
const maxHoles = 64

func (m *Merger) newStream(named *Pushed, meta *Meta) *mergedStream {
	s := &mergedStream{name: named.Stream.Clone(), source: named.Source.Clone(), earlier: m.sources[string(named.Source)],
		repairs: meta.Whole || meta.HasAge, patient: m.options.Patient, deadline: never}
	s.window = newWindow(min(cmp.Or(m.options.Pipeline, MaxPipeline), MaxPipeline))
	if !meta.Whole { // a live stream's repairs follow its losses, and its source answers for its rate
		s.window.keepLive()
		s.window.floor = max(s.window.size/2, 1)
	}
	s.ask = func(n int64) {
		interest := ndn.Interest{Name: ObjectName(s.name, n), Nonce: m.options.Rand.Uint32(), HasNonce: true,
			HopLimit: math.MaxUint8, HasHopLimit: true}
		if wire, err := interest.Encode(nil); err == nil { // an object had a name as long
			m.repeats++
			m.options.Send(wire, ndn.Headers{})
		}
	}
	s.wakeBy = func(at time.Duration) {
		if s.deadline == never && at != never {
			m.timed = append(m.timed, s)
		}
		s.deadline, m.Deadline = min(s.deadline, at), min(m.Deadline, at)
	}
	return s
}

func (s *mergedStream) finished() bool { return s.last != 0 && s.next > s.last }

func (s *mergedStream) hear(marked bool, now time.Duration) {
	s.heardAt, s.silence.silent, s.lost, s.lossTold = now, 0, false, false
	if marked {
		s.news.Demand |= Marked
	}
}

func (s *mergedStream) onObject(n int64, last, marked bool, now time.Duration) {
	s.hear(marked, now)
	if n > s.latest {
		s.pushed++
	}
	s.passed(n-1, now)
	s.latest = max(s.latest, n)
	if last {
		s.last = n
	}
}

func (s *mergedStream) onBeat(beat Beat, marked bool, now time.Duration) (report Report) {
	s.hear(marked, now)
	if beat.Ended {
		s.last = beat.Latest
		s.endsAt(s.last)
	}
	s.passed(beat.Latest, now)
	s.keepPace(now)
	if !s.watched {
		s.watched = true
		s.watchSource(now)
	}
	report, s.news = s.news, Report{}
	if s.last == 0 || !s.complete() {
		report.Demand |= Unfinished
	}
	return report
}

// keepPace lets repairs come at a quarter of the rate at which new objects do. A delay slows the
// source in any case, and if it slowed repairs more, the reader would fall ever further behind.
func (s *mergedStream) keepPace(now time.Duration) {
	w, period := &s.window, now-s.pushedSince
	if w.live || period <= s.repairTime.Smoothed {
		return
	}
	eachRoundTrip := float64(s.pushed) * float64(s.repairTime.Smoothed) / float64(period)
	w.floor = min(max(eachRoundTrip/4, minWindow), w.limit)
	w.size = max(w.size, w.floor)
	s.pushed, s.pushedSince = 0, now
}

// passed notes that the objects up to n should have come by now.
func (s *mergedStream) passed(n int64, now time.Duration) {
	if n <= s.latest {
		return
	}
	wait := ReorderTime
	if s.repairs {
		wait = s.reorderTime()
	}
	if len(s.holes) < maxHoles {
		s.holes = append(s.holes, hole{s.latest + 1, now + wait})
	}
	s.news.Lost = min(s.news.Lost+n-s.latest, MaxPipeline)
	s.latest = n
}

// askForHoles asks for the missing objects that have had their time, or gives them up.
func (s *mergedStream) askForHoles(now time.Duration) {
	for len(s.holes) > 0 && s.holes[0].at <= now {
		s.holes = s.holes[1:]
	}
	due := s.latest
	if len(s.holes) > 0 {
		due = s.holes[0].from - 1
		s.wakeBy(s.holes[0].at)
	}
	if s.repairs {
		s.fill(due, now)
	} else {
		s.floor = max(s.floor, due+1)
	}
}

func (s *mergedStream) watchSource(now time.Duration) {
	// Behind a router that passes no beats, only an unanswered request shows that the source has gone.
	owes := s.awaited > 0 || s.watched && s.last == 0 && !s.patient
	if s.last != 0 && s.complete() || s.lost || !owes {
		return
	}
	s.silence.tick(now)
	s.wakeBy(s.silence.tickAt)
	if s.silence.silent > SourceTimeout {
		s.lost, s.watched, s.floor = true, false, s.latest+1
	}
}

func (s *mergedStream) nextMerged() (merged Merged, ok bool) {
	merged = Merged{Stream: s.name, Source: s.source, Watched: s.watched}
	merged.Object, ok = s.take()
	if !ok {
		// With no object to follow, nothing else would tell of the gap.
		merged.Lost = !s.lossTold && (s.lost || s.finished() && s.missed > 0)
		if merged.Lost {
			merged.Counter, merged.Missed, s.missed, s.lossTold = s.next, s.missed, 0, true
		}
		return merged, merged.Lost
	}
	if s.unsure {
		merged.Skipped, merged.Missed, s.unsure = merged.Missed, 0, false
	}
	if s.earlier != nil {
		merged.Restarted, merged.Spliced = true, s.earlier.last == 0 && !s.earlier.lost
		s.earlier.watched, s.earlier = false, nil
	}
	return merged, true
}
