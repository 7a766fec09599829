package group

import (
	"time"

	"ndnfwd/internal/ndn"
)

const (
	// Silence may be a pause or a loss. The first probe outlasts a router's suppression.
	firstProbe, lastProbe = 250 * time.Millisecond, 2 * time.Second
	// A refused receiver tries again after this, and then less often.
	firstRetry, lastRetry = 50 * time.Millisecond, 250 * time.Millisecond
	// renewal is the age at which an Interest is sent again, before its lifetime ends.
	renewal = ndn.DefaultLifetime * 3 / 4

	joinInterval = 500 * time.Millisecond
	// idleJoin is the silence after which a source that does not name its run may have restarted.
	idleJoin = 5 * time.Second
	// idleCheck is the silence after which a source that does is asked for a sign of life.
	idleCheck = 5 * time.Second
)

// timers are the part of a Receiver that decides what to do about silence.
type timers struct {
	progressedAt           time.Duration
	probeAt, probeInterval time.Duration
	retryInterval          time.Duration

	joinAt, joinedAt time.Duration
	joins            int
	joining          bool // the last join is unanswered
	doubted          bool // the one before was answered with an old counter

	silence   watch
	refusedAt time.Duration
}

// watch counts a source's silence in ticks, so that a pause of the receiver's own process is none.
type watch struct {
	tickAt time.Duration
	silent time.Duration
}

const watchTick = time.Second

// tick reports whether another has passed.
func (w *watch) tick(now time.Duration) bool {
	if now < w.tickAt {
		return false
	}
	w.tickAt, w.silent = now+watchTick, w.silent+watchTick
	return true
}

func newTimers(now time.Duration) timers {
	return timers{joinAt: now, probeAt: now + firstProbe, probeInterval: firstProbe, refusedAt: -never / 2}
}

// Lost reports whether the source of an unfinished stream has been silent, or out of reach, for SourceTimeout.
func (r *Receiver) Lost() bool { return r.silence.silent > SourceTimeout }

func (r *Receiver) hear(now time.Duration) {
	r.heardAt, r.Refusal = now, 0
	if now > r.refusedAt+2*lastProbe { // else a cache has answered
		r.silence.silent = 0
	}
}

func (r *Receiver) watchSource(now time.Duration) {
	// Any other source might ignore the check, so only refusals count against it.
	accountable := r.run != 0 || now < r.refusedAt+2*lastProbe
	if r.options.Patient || !r.knowsStream() || !accountable || r.finished {
		r.silence.silent = 0
		return
	}
	if r.silence.tick(now) && r.silence.silent >= idleCheck && r.run != 0 {
		r.express(ndn.Interest{Name: ObjectName(r.options.Group, r.latest), MustBeFresh: true})
	}
	r.wakeBy(r.silence.tickAt)
}

func (r *Receiver) sampleJoin(now time.Duration) {
	if r.joins == 1 && now-r.joinedAt < firstProbe { // else a source has held the join
		r.repairTime.Add(now - r.joinedAt)
	}
}

// progressed follows each new highest counter.
func (r *Receiver) progressed(now time.Duration) {
	r.progressedAt, r.probeInterval, r.retryInterval, r.silence.silent = now, firstProbe, 0, 0
	r.probeAt = now + max(firstProbe, r.timeout())
	r.wakeBy(r.probeAt)
	r.joinAt, r.joining, r.doubted = never, false, false
	if r.run == 0 {
		r.joinAt = now + idleJoin
	}
}

func (r *Receiver) refused(cause Cause, now time.Duration) {
	r.Refusal, r.refusedAt = cause, now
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
	r.Deadline, r.now = never, now
	if now >= r.joinAt {
		r.join(now)
	}
	r.wakeBy(r.joinAt)
	if !r.started {
		return
	}
	r.repair(now)
	if len(r.late) > 0 && now > r.heardAt+max(maxBackOff, r.timeout()) {
		r.rejoin(now) // which shows whether a silent network is there at all
	}
	r.probe(now)
	r.watchSource(now)
	r.askAhead(now)
}

// probe repeats the Interests for objects that are yet to come. The first probe
// of a silence is for the next object alone; later ones renew the pipeline.
func (r *Receiver) probe(now time.Duration) {
	probeTo := r.latest
	if now >= r.probeAt {
		probeTo = r.asked
		if r.probeInterval == firstProbe {
			probeTo = r.latest + 1
		}
		r.probeInterval = min(2*r.probeInterval, lastProbe)
		r.probeAt = now + r.probeInterval
		if r.asked <= r.latest && r.awaited == 0 && !r.options.FreshJoin { // the reader is far behind
			r.express(MembershipInterest(r.options.Group), Refresh)
		}
		if !r.knowsStream() { // it may have ended before From
			r.askForLatest()
		}
	}
	r.wakeBy(r.probeAt)
	for n := max(r.latest, r.next); n <= r.asked; n++ {
		if s := r.slots[n]; s.open() && s.retryAt == 0 && (n <= probeTo || now >= s.askedAt+renewal) {
			r.repeat(n, s, now)
		}
	}
}

func (r *Receiver) askForLatest() {
	r.express(ndn.Interest{Name: r.options.Group, CanBePrefix: true, MustBeFresh: r.options.FreshJoin})
}

func (r *Receiver) join(now time.Duration) {
	unanswered := r.joining && r.Refusal == 0
	r.joins++
	r.joining, r.joinedAt, r.joinAt = true, now, now+joinInterval
	r.askForLatest()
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
