package group

import (
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/ndn"
)

const (
	never = clock.Never

	// reach is the furthest that a receiver asks beyond what its reader has taken.
	// Routers that repair only within their window can then still fill its holes.
	reach = DefaultWindow - 24

	minReorder, maxReorder = 2 * time.Millisecond, 20 * time.Millisecond
	// A request for an object that exists is repeated after a measured time, within these bounds.
	minMargin, firstTimeout, maxTimeout = 10 * time.Millisecond, 250 * time.Millisecond, 10 * time.Second
	// maxBackOff is the longest that failures, as opposed to measurements, make it.
	maxBackOff = 2 * time.Second
	// maxTries is how often a late object is asked for, while others come, before it is a gap.
	maxTries = 100

	// SourceTimeout is how long a source that owes an answer may be silent before it counts as lost.
	SourceTimeout = 20 * time.Second
)

// Object is one of a stream's objects, in its turn.
type Object struct {
	ndn.Data
	Meta
	Counter   int64
	Missed    int64 // how many just before it could not be had
	Skipped   int64 // how many had passed before this receiver came
	Restarted bool  // it is the first of a new run of the source
	Last      bool  // the source has ended the stream with it
}

// sequence is one run of one source at a receiver. It puts the objects in order,
// and asks for those that are missing as fast as its window allows.
type sequence struct {
	ask    func(n int64)
	wakeBy func(at time.Duration)

	next   int64 // the counter that the reader gets next
	latest int64 // the highest known to exist
	asked  int64 // the highest that has had its first request, or needs none
	floor  int64 // what has not come below this never will
	slots  map[int64]*slot
	late   []int64 // open slots whose objects exist, and some that have closed since
	due    []int64 // those that wait for room in the window to be asked for again
	bytes  int
	// awaitsFrom says that the reader chose where to start, and has had nothing yet.
	awaitsFrom bool

	awaited, overdue int64 // open slots, and those of them that have no request under way
	missed, skipped  int64
	repeats          uint64

	window     window
	repairTime clock.Estimate
	untimed    int           // answers in a row that came after a repeat, as all do if the timeout is too short
	heardAt    time.Duration // when any object last came
	// Requests are numbered, to tell one that was overtaken from one that waits in a queue.
	requests, answered uint64
	answeredAt         time.Duration
}

// slot is a counter from next on that has been asked for, or has come.
type slot struct {
	wire    []byte
	gone    bool
	overdue bool // its request, or the object, is believed lost
	timed   bool // the answer can only be to its last request, made when the object existed
	request uint64
	askedAt time.Duration
	retryAt time.Duration // 0 until the object is known to exist; never while it is due
	repeats int
	tries   int // repeats that failed though the network answered others
}

// passage is what an object's headers tell of its way.
type passage struct {
	marked, stamped bool
	queued          time.Duration // if stamped
}

// slotCost is what a slot takes beside its packet.
const slotCost = 128

func (s *slot) open() bool { return s != nil && s.wire == nil && !s.gone }

func (q *sequence) start(from int64) {
	q.next, q.latest, q.asked, q.floor = from, from-1, from-1, 0
	q.slots, q.late, q.due, q.bytes = map[int64]*slot{}, nil, nil, 0
	q.awaited, q.overdue, q.missed, q.skipped = 0, 0, 0, 0
}

// reorderTime is how long an object may trail a later one before it counts as lost.
func (q *sequence) reorderTime() time.Duration {
	return min(max(q.window.base()/4, minReorder), maxReorder)
}

func (q *sequence) timeout() time.Duration {
	if !q.repairTime.Measured() {
		return firstTimeout
	}
	return min(q.repairTime.Bound(max(q.repairTime.Smoothed/4, minMargin)), maxTimeout)
}

// fill sends the repeats that are due, and then first requests up to a counter, as far as the window allows.
func (q *sequence) fill(to int64, now time.Duration) {
	to, size := min(to, q.next+reach-1, MaxCounter), q.window.objects()
	// Requests for what is yet to come take no room from repeats.
	for len(q.due) > 0 && q.awaited-q.overdue-max(q.asked-q.latest, 0) < size {
		n := q.due[0]
		q.due = q.due[1:]
		if s := q.slots[n]; s.open() {
			q.overdue--
			s.overdue = false
			q.repeat(n, s, now)
			q.retryLater(s, now)
		}
	}
	for q.asked = max(q.asked, q.next-1, q.floor-1); q.asked < to && q.awaited-q.overdue < size; {
		q.asked++
		if q.slots[q.asked] != nil {
			continue
		}
		s := new(slot)
		q.slots[q.asked] = s
		q.awaited++
		q.request(q.asked, s, now)
		if q.asked <= q.latest {
			q.late, s.timed = append(q.late, q.asked), true
			q.retryLater(s, now)
		}
	}
	q.window.use(q.awaited)
}

func (q *sequence) request(n int64, s *slot, now time.Duration) {
	q.requests++
	s.request, s.askedAt = q.requests, now
	q.ask(n)
}

func (q *sequence) repeat(n int64, s *slot, now time.Duration) {
	s.repeats++
	q.repeats++
	q.request(n, s, now)
}

func (q *sequence) backedOff(s *slot) time.Duration {
	inSilence := s.repeats - s.tries
	doublings := min(max(inSilence/3, s.tries/12, q.untimed/6), 8)
	return max(q.timeout(), min(q.timeout()<<doublings, maxBackOff))
}

func (q *sequence) retryLater(s *slot, now time.Duration) {
	s.retryAt = now + q.backedOff(s)
	q.wakeBy(s.retryAt)
}

// learn notes that object n exists, and so that any open slot before it is late.
func (q *sequence) learn(n int64, now time.Duration) {
	for late := max(q.latest+1, q.next); late < n && late <= q.asked; late++ {
		if s := q.slots[late]; s.open() {
			s.retryAt = max(now, s.askedAt+q.window.base()) + q.reorderTime()
			q.late, s.timed = append(q.late, late), false
			q.markOverdue(s)
			q.wakeBy(s.retryAt)
		}
	}
	q.latest = max(q.latest, n)
}

func (q *sequence) markOverdue(s *slot) {
	if !s.overdue {
		s.overdue = true
		q.overdue++
	}
}

// endsAt takes the counter of the last object. A reader that has asked to start at a later one is given that instead.
func (q *sequence) endsAt(n int64) {
	if n < q.next && q.awaitsFrom {
		q.start(n)
	}
}

// put keeps a copy of object n, unless that is not wanted or has come before.
func (q *sequence) put(n int64, wire []byte, way passage, now time.Duration) {
	s := q.slots[n]
	switch {
	case n < q.next || s != nil && s.wire != nil:
		return
	case s == nil:
		s = new(slot)
		q.slots[n] = s
	case s.open():
		q.measure(s, way, now)
		q.close(s)
	}
	s.wire = slices.Clone(wire)
	q.bytes += slotCost + len(wire)
}

func (q *sequence) measure(s *slot, way passage, now time.Duration) {
	q.answeredAt = now
	if s.repeats == 0 || s.timed {
		q.answered = max(q.answered, s.request)
	}
	switch {
	case s.repeats > 0:
	case way.stamped:
		q.window.measureQueue(now-s.askedAt, way.queued, now)
	default:
		q.window.measure(now-s.askedAt, now)
	}
	q.window.answer(1, s.askedAt, now)
	if way.marked {
		q.window.mark(s.askedAt, now)
	}
	if s.timed {
		q.repairTime.Add(now - s.askedAt)
		q.untimed = 0
	} else if s.retryAt != 0 && s.repeats > 0 {
		q.untimed++
	}
}

func (q *sequence) close(s *slot) {
	q.awaited--
	if s.overdue {
		q.overdue--
	}
}

// giveUp notes that n cannot be had, and that the source has nothing before oldest.
func (q *sequence) giveUp(n, oldest int64) {
	s := q.slots[n]
	if !s.open() {
		return
	}
	s.gone = true
	q.close(s)
	if oldest-n > reach { // caches are not worth so many requests
		q.floor = max(q.floor, oldest)
	}
}

// repair finds the late objects whose time has come. Call fill next.
func (q *sequence) repair(now time.Duration) {
	q.late = slices.DeleteFunc(q.late, func(n int64) bool { return !q.slots[n].open() })
	for _, n := range q.late {
		s := q.slots[n]
		if !s.overdue && s.request > q.answered { // those before it are still coming
			s.retryAt = max(s.retryAt, min(q.answeredAt, s.askedAt+maxBackOff)+q.timeout())
		}
		if now < s.retryAt {
			q.wakeBy(s.retryAt)
			continue
		}
		if q.heardAt > s.askedAt { // an outage uses up no tries
			s.tries++
		}
		if s.tries > maxTries {
			q.giveUp(n, 0)
			continue
		}
		q.window.lose(1, s.askedAt, now)
		// A request that was overtaken, or is far overdue, will not be answered any more.
		s.timed = s.overdue || s.request < q.answered || q.repairTime.Measured() && now-s.askedAt > 3*q.timeout()
		s.retryAt = never
		q.markOverdue(s)
		q.due = append(q.due, n)
	}
}

// complete reports whether the source is needed no more for any object up to the latest.
func (q *sequence) complete() bool { return int64(len(q.slots))-q.awaited > q.latest-q.next }

// take returns the next object, if it has come and all before it have or never will.
func (q *sequence) take() (object Object, ok bool) {
	s := q.slots[q.next]
	for s == nil || s.wire == nil {
		if q.next >= q.floor && (s == nil || !s.gone) {
			return object, false
		}
		q.passOver(s)
		s = q.slots[q.next]
	}
	object = Object{Counter: q.next, Missed: q.missed, Skipped: q.skipped}
	_ = object.Decode(s.wire) // these bytes have decoded before
	object.Meta, object.Last = MetaOf(&object.Data), isLast(&object.Data, q.next)
	delete(q.slots, q.next)
	q.bytes -= slotCost + len(s.wire)
	q.missed, q.skipped, q.awaitsFrom = 0, 0, false
	q.next++
	return object, true
}

// passOver counts the next object as missed, and with it a long run of others that have no slot.
func (q *sequence) passOver(s *slot) {
	if s.open() {
		q.close(s)
	}
	delete(q.slots, q.next)
	to := q.next + 1
	if s == nil && q.floor-q.next > int64(len(q.slots)) && q.slots[to] == nil {
		to = q.floor
		for n := range q.slots {
			to = min(to, n)
		}
	}
	q.missed += to - q.next
	q.next = to
}

func isLast(data *ndn.Data, n int64) bool {
	final, ends := ParseCounter(data.FinalBlockID)
	return ends && final == n
}
