package group

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
)

// Bounds of a Receiver, in objects.
const (
	DefaultPipeline = 64
	// MaxPipeline is also the furthest that a receiver asks beyond what its reader has taken.
	MaxPipeline = DefaultWindow / 2
	// maxBuffered is the furthest that it keeps what others have asked for.
	maxBuffered = 4096
)

// ReceiverOptions configure a Receiver.
type ReceiverOptions struct {
	Group    ndn.Name
	From     int64 // the first counter wanted; 0 for the latest
	Pipeline int   // Interests for objects that are yet to come
	// FreshJoin sets MustBeFresh on joins, for forwarders that would answer with any old object.
	FreshJoin bool
	Rand      *rand.Rand
	Send      func(packet []byte, headers ndn.Headers)
}

// Object is one of a group's objects, in its turn.
type Object struct {
	ndn.Data
	Counter   int64
	Missed    int64 // how many just before it could not be had
	Restarted bool  // it is the first of a new run of the source
	Last      bool  // the source has ended the stream with it
}

// Receiver pipelines a group's Interests, recovers losses, and hands out the
// objects in order and once each. Call Advance when Deadline has come.
type Receiver struct {
	options ReceiverOptions
	// Deadline is when Advance is next due. Any call may bring it forward.
	Deadline time.Duration
	// Refusal is why the network refuses the group, or 0 while it does not.
	Refusal Cause
	// Repeats counts the Interests that were sent again.
	Repeats uint64

	started   bool
	next      int64 // the counter that the reader gets next
	latest    int64 // the highest known to exist
	asked     int64 // the highest that has had its first Interest
	awaited   int   // slots that have been asked for and are not filled
	slots     map[int64]*slot
	missed    int64
	restarted bool

	run      uint64
	pastRuns []pastRun
	timers
}

// pastRun is a run that another has replaced. Its objects are ignored while that
// one advances. If the network returns to it, the receiver goes on from next.
type pastRun struct {
	run  uint64
	next int64
}

const (
	maxPastRuns   = 8
	stragglerTime = 2 * time.Second
)

// slot is a counter from next on that has been asked for, or has come.
type slot struct {
	wire    []byte
	gone    bool
	askedAt time.Duration
	retryAt time.Duration // 0 until a later object shows this one to be late
	tries   int           // that failed though the network answered others
}

func (s *slot) open() bool { return s != nil && s.wire == nil && !s.gone }

// NewReceiver returns a receiver that has sent its first Interests.
func NewReceiver(options ReceiverOptions, now time.Duration) *Receiver {
	options.Pipeline = min(cmp.Or(options.Pipeline, DefaultPipeline), MaxPipeline)
	r := &Receiver{options: options, timers: newTimers(now)}
	if options.From > 0 {
		r.start(options.From)
		r.joinAt = never
	}
	r.Advance(now)
	return r
}

func (r *Receiver) start(from int64) {
	r.started, r.next, r.latest, r.asked = true, from, from-1, from-1
	r.slots, r.awaited, r.missed = map[int64]*slot{}, 0, 0
}

func (r *Receiver) restart(from int64, now time.Duration) {
	if r.run != 0 {
		r.pastRuns = append(r.pastRuns[max(len(r.pastRuns)+1-maxPastRuns, 0):], pastRun{r.run, r.next})
	}
	r.start(from)
	r.restarted = true
	r.progressed(now)
}

func (r *Receiver) express(interest ndn.Interest, headers ndn.Headers) {
	interest.Nonce, interest.HasNonce = r.options.Rand.Uint32(), true
	if wire, err := interest.Encode(nil); err == nil { // the group's name was checked
		r.options.Send(wire, headers)
	}
}

func (r *Receiver) ask(n int64) {
	r.express(ndn.Interest{Name: ObjectName(r.options.Group, n)}, ndn.Headers{})
}

// Leave tells the forwarder to stop sending the group's objects to this face.
func (r *Receiver) Leave() {
	r.express(MembershipInterest(r.options.Group), ndn.Headers{Extensions: ndn.AppendUint(nil, ndn.TypeMembership, Prune)})
}

// fill sends first Interests, in order, as far as the pipeline allows. Those for
// late objects have as much room again, so that a loss does not stall the stream.
func (r *Receiver) fill(now time.Duration) {
	end := min(r.latest+int64(r.options.Pipeline), r.next+MaxPipeline-1, MaxCounter)
	for r.asked = max(r.asked, r.next-1); r.started && r.asked < end && r.awaited < 2*r.options.Pipeline; {
		r.asked++
		if r.slots[r.asked] == nil {
			s := &slot{askedAt: now}
			r.slots[r.asked] = s
			r.awaited++
			r.ask(r.asked)
			if r.asked < r.latest {
				r.retryLater(s, now)
			}
		}
	}
}

// OnData takes a Data packet, whether or not it was asked for, and copies what it keeps.
func (r *Receiver) OnData(data *ndn.Data, now time.Duration) {
	n, ok := CounterOf(data.Name, r.options.Group)
	run := RunOf(data)
	past := slices.IndexFunc(r.pastRuns, func(p pastRun) bool { return p.run == run })
	if !ok || past >= 0 && now < r.progressedAt+stragglerTime {
		return
	}
	r.heardAt, r.Refusal = now, 0
	switch {
	case !r.started:
		r.sampleJoin(now)
		r.start(firstWanted(n, run, r.joins > 1))
	case past >= 0:
		next := r.pastRuns[past].next
		r.pastRuns = slices.Delete(r.pastRuns, past, past+1)
		r.restart(next, now)
	case run != r.run && r.run != 0, run == 0 && r.showsRestart(n, now):
		r.restart(firstWanted(n, run, true), now)
	}
	r.run = run
	r.learn(n, now)
	if s := r.slots[n]; n >= r.next && n < r.next+maxBuffered && (s == nil || s.wire == nil) {
		if s.open() {
			r.awaited--
			r.sampleRepair(s, now)
		}
		r.slots[n] = &slot{wire: slices.Clone(data.Wire)}
	}
	r.fill(now)
}

// firstWanted is the latest object, or the very first for a receiver that was
// there before its source. Only a source that names its run is known to count from 1.
func firstWanted(latest int64, run uint64, waited bool) int64 {
	if waited && run != 0 && latest <= DefaultWindow {
		return min(latest, 1)
	}
	return latest
}

// learn notes that object n exists, and so that any open slot before it is late.
func (r *Receiver) learn(n int64, now time.Duration) {
	if n <= r.latest {
		return
	}
	for late := max(r.latest+1, r.next); late < n && late <= r.asked; late++ {
		if s := r.slots[late]; s.open() {
			s.retryAt = max(now+reorderTime, s.askedAt+r.timeout())
			r.wakeBy(s.retryAt)
		}
	}
	r.latest = n
	r.progressed(now)
}

// OnNack takes a reply.
func (r *Receiver) OnNack(interest *ndn.Interest, headers *ndn.Headers, now time.Duration) {
	n, counted := CounterOf(interest.Name, r.options.Group)
	if !counted && !interest.Name.Equal(r.options.Group) {
		return
	}
	reply := ParseReply(headers)
	past := counted && n <= reply.Counter && (reply.Cause == OutOfWindow || reply.Cause == Unavailable)
	switch {
	case reply.Cause.BlocksPath():
		r.refused(reply.Cause, now)
	case !r.started && past:
		r.start(reply.Counter)
		r.progressed(now)
	case past:
		r.giveUp(n, reply.Counter, now)
	case r.started && (reply.Cause == OutOfWindow || reply.Cause == Restarted):
		r.rejoin(now)
	}
	r.fill(now)
}

// giveUp notes that n cannot be had, while the group has reached current.
func (r *Receiver) giveUp(n, current int64, now time.Duration) {
	// No cache reaches further back than this, so asking for each in turn would be wasted.
	const hopeless = 1 << 16
	s := r.slots[n]
	if !s.open() {
		return
	}
	s.gone = true
	r.awaited--
	if n == r.next && current-n > hopeless {
		missed := r.missed + current - MaxPipeline - n
		r.start(current - MaxPipeline)
		r.missed = missed
	}
	r.learn(current, now)
}

// Next returns the next object, if it has come or all before it are lost for good.
func (r *Receiver) Next(now time.Duration) (object Object, ok bool) {
	for s := r.slots[r.next]; !ok && s != nil && !s.open(); s = r.slots[r.next] {
		delete(r.slots, r.next)
		ok = s.wire != nil
		if ok {
			object = Object{Counter: r.next, Missed: r.missed, Restarted: r.restarted}
			_ = object.Decode(s.wire) // these bytes have decoded before
			final, ends := ParseCounter(object.FinalBlockID)
			object.Last, r.missed, r.restarted = ends && final == r.next, 0, false
		} else {
			r.missed++
		}
		r.next++
	}
	r.fill(now)
	return object, ok
}
