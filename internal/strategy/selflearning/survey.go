package selflearning

import (
	"sync/atomic"
	"time"

	"ndnfwd/internal/plane"
)

// This file decides when a route is probed, and when the outcome changes its path.

const (
	// A route is considered for a probe once in a period, which varies so that flows do not probe together.
	surveyPeriod = 45 * time.Second
	surveyJitter = 10 * time.Second
	// probePrice is the timed answers that pay for a probe. With a reason to doubt
	// the path, it is enough that they have come steadily, at most steadyGap apart.
	probePrice = 400
	steadyGap  = 3 * time.Second
	// A probe that teaches nothing is tried again.
	probeTries = 3
	probeRetry = 3 * time.Second
	// bestMemory is how long a path counts as a detour after a faster one was last seen.
	bestMemory = time.Hour

	// An unanswered Interest outweighs several answers, so that caches on the way do not hide a dead path.
	failureWeight = 4
	failureLimit  = 3 * failureWeight
	// Probes for a failing path come further and further apart, until they have not been needed for a while.
	firstRescue = 500 * time.Millisecond
	rescueCalm  = 30 * time.Second
)

// survey is a route's schedule of probes. The lock of the route's timer guards what is not atomic.
type survey struct {
	due, rescueDue atomic.Int64
	rescueWait     time.Duration

	consideredAt, settledAt time.Duration // a probe last confirmed the path at settledAt
	// The timer's count of samples at those times.
	considered, settled int
	confirmed           bool // by a probe, since it was found
	tries               int  // that are left

	best, bestAt time.Duration // the least delay of any path
}

func (v *survey) mayBeDue(now time.Duration, failing bool) bool {
	return int64(now) >= v.due.Load() || failing && int64(now) >= v.rescueDue.Load()
}

func (v *survey) postpone(w plane.Worker) {
	v.due.Store(int64(w.Now() + surveyPeriod - surveyJitter/2 + time.Duration(w.Rand().Int64N(int64(surveyJitter)))))
}

// claimProbe reports whether the caller is to probe now, and with what budget.
func (r *route) claimProbe(w plane.Worker, inUse *path, linkUpAt time.Duration) (budget time.Duration, due bool) {
	r.rtt.lock.Lock()
	defer r.rtt.lock.Unlock()
	v, now := &r.survey, w.Now()
	if inUse.isFailing() && int64(now) >= v.rescueDue.Load() {
		v.noteRescue(now)
		inUse.failures.Store(0)
		return unbounded, true
	}
	if int64(now) < v.due.Load() {
		return 0, false
	}
	if v.tries == 0 && r.deservesProbe(now, linkUpAt) {
		v.tries = probeTries
	}
	v.consideredAt, v.considered = now, r.rtt.samples
	v.postpone(w)
	if v.tries == 0 {
		return 0, false
	}
	v.tries--
	if v.tries > 0 {
		v.due.Store(int64(now + probeRetry))
	} else {
		v.settle(now, r.rtt.samples)
	}
	if inUse.secondHand {
		return unbounded, true
	}
	delay := r.delayOf(inUse)
	return delay - delay/leastGain, true
}

func (v *survey) noteRescue(now time.Duration) {
	if now-time.Duration(v.rescueDue.Load()) > rescueCalm {
		v.rescueWait = 0
	}
	v.rescueWait = min(max(2*v.rescueWait, firstRescue), maxBackoff)
	v.rescueDue.Store(int64(now + v.rescueWait))
}

func (v *survey) settle(now time.Duration, samples int) {
	v.settledAt, v.settled, v.confirmed, v.tries = now, samples, true, 0
}

func (r *route) deservesProbe(now, linkUpAt time.Duration) bool {
	v, samples := &r.survey, r.rtt.samples
	steady := time.Duration(samples-v.considered)*steadyGap >= now-v.consideredAt
	detour := now-v.bestAt < bestMemory && r.rtt.estimate.Smoothed > v.best+r.margin(v.best)
	return samples-v.settled >= probePrice || steady && (!v.confirmed || detour || linkUpAt > v.settledAt)
}

// delayOf is the round trip to the producer by the path in use. Answers from
// caches make the running estimate too low, and changes upstream the path's own figure.
func (r *route) delayOf(inUse *path) time.Duration { return max(inUse.delay, r.rtt.estimate.Smoothed) }

// margin is how much two delays may differ and count as equal.
func (r *route) margin(delay time.Duration) time.Duration {
	noise := min(8*r.rtt.estimate.Variation, max(delay/10, time.Millisecond))
	return max(delay*3/100, noise)
}

// recentAnswer is how long ago a path may have answered and still be known to work.
const recentAnswer = 10 * time.Second

// withstands reports whether the path in use stays, now that a flood has found this one.
func (r *route) withstands(c plane.Exclusive, found *path, by lesson) bool {
	first := r.paths[0]
	switch {
	case by.secondHand:
		return r.works(c)
	case !by.contest || first.face == found.face || first.secondHand || !first.works(c) || c.Now()-r.rtt.answeredAt > recentAnswer:
		return false
	}
	delay := r.delayOf(first)
	return found.delay >= delay-r.margin(delay)
}

// noteLesson schedules the next probe after a flood's answer.
func (r *route) noteLesson(c plane.Exclusive, by lesson) {
	v, now := &r.survey, c.Now()
	switch {
	case by.secondHand:
		if !by.probe && r.paths[0].secondHand && v.tries == 0 {
			v.tries = probeTries
			v.due.Store(int64(now))
		}
		return
	case by.probe:
		v.settle(now, r.rtt.samples)
		v.consideredAt, v.considered = now, r.rtt.samples
		v.postpone(c)
	default:
		v.confirmed = false // some forwarder on the way may have absorbed the flood
	}
	if by.delay == 0 {
		return
	}
	if v.best == 0 || by.delay < v.best || now-v.bestAt >= bestMemory {
		v.best = by.delay
	}
	if by.delay <= v.best+r.margin(v.best) {
		v.bestAt = now
	}
}

func (p *path) isFailing() bool { return p.failures.Load() >= failureLimit }

// judge adds to a path's failures or takes from them. Workers may race, which costs one count.
func (p *path) judge(change int32) {
	was := p.failures.Load()
	if now := min(max(was+change, 0), failureLimit); now != was {
		p.failures.Store(now)
	}
}
