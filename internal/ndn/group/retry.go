package group

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/ndn"
)

const (
	never = clock.Never

	// reorderTime is how long an object may trail a later one before it counts as lost.
	reorderTime            = 20 * time.Millisecond
	minTimeout, maxTimeout = 60 * time.Millisecond, time.Second
	// maxTries is how often a late object is asked for, while others come, before it is a gap.
	maxTries = 16

	// Silence may be a pause or a loss. The first probe outlasts a router's suppression.
	firstProbe, lastProbe = 250 * time.Millisecond, 2 * time.Second
	// A refused receiver tries again after this, and then less often.
	firstRetry, lastRetry = 50 * time.Millisecond, 250 * time.Millisecond
	// renewal is the age at which an Interest is sent again, before its lifetime ends.
	renewal = ndn.DefaultLifetime * 3 / 4

	joinInterval = 500 * time.Millisecond
	// idleJoin is the silence after which a source that does not name its run may have restarted.
	idleJoin = 5 * time.Second
)

// timers are the part of a Receiver that decides when to ask again.
type timers struct {
	roundTrip time.Duration // smoothed
	heardAt   time.Duration // when any object last came

	progressedAt           time.Duration
	probeAt, probeInterval time.Duration
	retryInterval          time.Duration

	joinAt, joinedAt time.Duration
	joins            int
	joining          bool // the last join is unanswered
	doubted          bool // the one before was answered with an old counter
}

func newTimers(now time.Duration) timers {
	return timers{joinAt: now, probeAt: now + firstProbe, probeInterval: firstProbe}
}

func (r *Receiver) wakeBy(at time.Duration) { r.Deadline = min(r.Deadline, at) }

func (r *Receiver) timeout() time.Duration { return min(max(2*r.roundTrip, minTimeout), maxTimeout) }

func (r *Receiver) sampleJoin(now time.Duration) {
	if r.joins == 1 {
		r.roundTrip = min(now-r.joinedAt, firstProbe) // a source may have held the join
	}
}

// sampleRepair times only late objects: an Interest for any other also waited for the source.
func (r *Receiver) sampleRepair(s *slot, now time.Duration) {
	if s.retryAt != 0 {
		r.roundTrip += (min(now-s.askedAt, maxTimeout) - r.roundTrip) / 8
	}
}

func (r *Receiver) retryLater(s *slot, now time.Duration) {
	s.retryAt = now + min(r.timeout()<<(s.tries/3), maxTimeout)
	r.wakeBy(s.retryAt)
}

// progressed follows each new highest counter.
func (r *Receiver) progressed(now time.Duration) {
	r.progressedAt, r.probeInterval, r.retryInterval = now, firstProbe, 0
	r.probeAt = now + max(firstProbe, r.timeout())
	r.wakeBy(r.probeAt)
	r.joinAt, r.joining, r.doubted = never, false, false
	if r.run == 0 {
		r.joinAt = now + idleJoin
	}
}

func (r *Receiver) refused(cause Cause, now time.Duration) {
	r.Refusal = cause
	retry := &r.probeAt
	if !r.started {
		retry = &r.joinAt
	}
	if interval := min(max(2*r.retryInterval, firstRetry), lastRetry); *retry > now+interval {
		*retry, r.retryInterval, r.probeInterval = now+interval, interval, 2*firstProbe
		r.wakeBy(*retry)
	}
}

// rejoin asks for the latest object, because this receiver's counter and the network's disagree.
func (r *Receiver) rejoin(now time.Duration) {
	r.joinAt = min(r.joinAt, max(now, r.joinedAt+joinInterval))
	r.wakeBy(r.joinAt)
}

// showsRestart reports whether object n is the second old answer to a join in a
// row. One alone may come from a router that lags.
func (r *Receiver) showsRestart(n int64, now time.Duration) bool {
	if !r.joining || n < r.latest && n >= r.next {
		return false
	}
	old, doubted := n < r.latest, r.doubted
	r.joining, r.doubted = false, old
	if old {
		r.rejoin(now)
	}
	return old && doubted
}

// Advance sends the Interests that are due.
func (r *Receiver) Advance(now time.Duration) {
	r.Deadline = never
	if now >= r.joinAt {
		r.join(now)
	}
	r.wakeBy(r.joinAt)
	if !r.started {
		return
	}
	// The first probe of a silence is for the next object alone; later ones renew the pipeline.
	probeTo := r.latest
	if now >= r.probeAt {
		probeTo = r.asked
		if r.probeInterval == firstProbe {
			probeTo = r.latest + 1
		}
		r.probeInterval = min(2*r.probeInterval, lastProbe)
		r.probeAt = now + r.probeInterval
	}
	r.wakeBy(r.probeAt)
	for n := r.next; n <= r.asked; n++ {
		switch s := r.slots[n]; {
		case !s.open():
		case s.retryAt != 0:
			r.repair(n, s, now)
		case n <= probeTo || now >= s.askedAt+renewal:
			r.repeat(n, s, now)
		}
	}
	r.fill(now)
}

func (r *Receiver) repeat(n int64, s *slot, now time.Duration) {
	s.askedAt = now
	r.Repeats++
	r.ask(n)
}

func (r *Receiver) repair(n int64, s *slot, now time.Duration) {
	if now < s.retryAt {
		r.wakeBy(s.retryAt)
		return
	}
	// An outage uses up no tries. A join shows whether a silent network is there at all.
	if r.heardAt > s.askedAt {
		s.tries++
	} else if now > r.heardAt+maxTimeout {
		r.rejoin(now)
	}
	if s.tries > maxTries {
		s.gone = true
		r.awaited--
		return
	}
	r.repeat(n, s, now)
	r.retryLater(s, now)
}

func (r *Receiver) join(now time.Duration) {
	unanswered := r.joining && r.Refusal == 0
	r.joins++
	r.joining, r.joinedAt, r.joinAt = true, now, now+joinInterval
	r.express(ndn.Interest{Name: r.options.Group, CanBePrefix: true, MustBeFresh: r.options.FreshJoin}, ndn.Headers{})
	switch {
	case !r.started && unanswered:
		r.ask(1) // the paper's way to join, for a source that knows no other
	case !r.started:
		r.Refusal = 0
	case r.run == 0:
		r.joinAt = now + idleJoin
	default:
		r.joinAt = never
	}
}
