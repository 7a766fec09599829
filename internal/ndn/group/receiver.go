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
	MaxPipeline = DefaultWindow / 2
	// maxBuffered is the furthest that it keeps what others have asked for.
	maxBuffered = 4096
)

const (
	// pauseTime is how long a receiver of a whole stream stays a member, and keeps its source, without a word.
	pauseTime = time.Minute
	// congestionTime is how long after congestion a receiver of a live stream takes nothing unasked.
	congestionTime = 10 * time.Second
)

// ReceiverOptions configure a Receiver.
type ReceiverOptions struct {
	Group    ndn.Name
	From     int64 // the first counter wanted; 0 for the first of a whole stream, and the latest of a live one
	Pipeline int   // the most Interests under way
	Patient  bool  // wait for a silent source for ever
	// FreshJoin sets MustBeFresh on joins, for forwarders that would answer with any old object.
	FreshJoin bool
	Rand      *rand.Rand
	Send      func(packet []byte, headers ndn.Headers) // must keep neither
}

// Receiver pipelines a group's Interests, recovers losses, and hands out the
// objects in order and once each. Call Advance when Deadline has come.
type Receiver struct {
	options ReceiverOptions
	// Deadline is when Advance is next due. Any call may bring it forward.
	Deadline time.Duration
	// Refusal is why the network refuses the group, or 0 while it does not.
	Refusal Cause

	sequence
	started, restarted bool
	live, whole        bool // neither, until an object has come
	hasLast, finished  bool // the end of the stream has come, and so has all before it
	now                time.Duration

	run      uint64
	pastRuns []pastRun
	timers
	transits transits
	lead     lead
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

// NewReceiver returns a receiver that has sent its first Interests.
func NewReceiver(options ReceiverOptions, now time.Duration) *Receiver {
	r := &Receiver{options: options, timers: newTimers(now)}
	r.window = newWindow(min(cmp.Or(options.Pipeline, MaxPipeline), MaxPipeline))
	r.ask = func(n int64) { r.express(ndn.Interest{Name: ObjectName(options.Group, n)}) }
	r.wakeBy = func(at time.Duration) { r.Deadline = min(r.Deadline, at) }
	if options.From > 0 {
		r.begin(options.From)
		r.joinAt, r.awaitsFrom = never, true
	}
	r.Advance(now)
	return r
}

// Repeats counts the Interests that were sent again.
func (r *Receiver) Repeats() uint64 { return r.repeats }

// Pipeline is how many Interests may be under way now.
func (r *Receiver) Pipeline() int { return int(r.window.objects()) }

func (r *Receiver) knowsStream() bool { return r.live || r.whole }

func (r *Receiver) begin(from int64) {
	r.started, r.hasLast, r.finished = true, false, false
	r.lead = lead{size: initialWindow}
	r.start(from)
}

// beginAt starts a run of which object n has come.
func (r *Receiver) beginAt(n int64, meta *Meta, waited bool) {
	// Only a source that names its run is known to count from 1.
	if meta.Whole || waited && meta.Run != 0 && n <= DefaultWindow {
		n = min(n, 1)
	}
	r.begin(n)
	if meta.Run != 0 {
		r.skipped = max(n-1, 0)
	}
}

func (r *Receiver) leaveRun(now time.Duration) {
	if r.run != 0 {
		r.pastRuns = append(r.pastRuns[max(len(r.pastRuns)+1-maxPastRuns, 0):], pastRun{r.run, r.next})
	}
	r.restarted = true
	r.progressed(now)
}

func (r *Receiver) demand() (demand Demand) {
	if !r.finished {
		demand |= Unfinished
	}
	if !r.live || r.window.shrunk && r.now < r.window.shrunkAt+congestionTime {
		demand |= Paced
	}
	return demand
}

func (r *Receiver) express(interest ndn.Interest, membership ...uint64) {
	interest.Nonce, interest.HasNonce = r.options.Rand.Uint32(), true
	if r.whole && !r.options.FreshJoin && interest.Lifetime == 0 {
		interest.Lifetime = pauseTime
	}
	headers := ndn.Headers{Extensions: r.demand().Append(nil)}
	for _, value := range membership {
		headers.Extensions = ndn.AppendUint(headers.Extensions, ndn.TypeMembership, value)
	}
	if wire, err := interest.Encode(nil); err == nil { // the group's name was checked
		r.options.Send(wire, headers)
	}
}

// Leave tells the forwarder to stop sending the group's objects to this face.
func (r *Receiver) Leave() {
	r.finished = true
	r.express(MembershipInterest(r.options.Group), Prune)
}

func (r *Receiver) askAhead(now time.Duration) {
	r.now = now
	if r.hasLast && !r.finished && r.complete() {
		r.finished = true
		if !r.options.FreshJoin { // the source need not stay for this receiver
			r.express(MembershipInterest(r.options.Group), Refresh)
		}
	}
	if r.started {
		r.fill(min(r.latest+r.window.objects(), r.lead.limit(r.latest)), now)
	}
}

// OnData takes a Data packet, whether or not it was asked for, and copies what it keeps.
func (r *Receiver) OnData(data *ndn.Data, headers *ndn.Headers, now time.Duration) {
	n, ok := CounterOf(data.Name, r.options.Group)
	meta := MetaOf(data)
	past := slices.IndexFunc(r.pastRuns, func(p pastRun) bool { return p.run == meta.Run })
	if !ok || past >= 0 && now < r.progressedAt+stragglerTime {
		return
	}
	r.hear(now)
	switch {
	case n < r.next && !r.knowsStream() && !r.joining && !isLast(data, n): // the stream has yet to reach From
		return
	case !r.started:
		r.sampleJoin(now)
		r.beginAt(n, &meta, r.joins > 1)
	case past >= 0:
		next := r.pastRuns[past].next
		r.pastRuns = slices.Delete(r.pastRuns, past, past+1)
		r.leaveRun(now)
		r.begin(next)
	case meta.Run != r.run && r.run != 0, meta.Run == 0 && r.showsRestart(n, now):
		r.leaveRun(now)
		r.beginAt(n, &meta, true)
	}
	r.adopt(&meta)
	if isLast(data, n) {
		r.endsAt(n)
	}
	if n < r.next+maxBuffered {
		r.put(n, data.Wire, r.passageOf(headers, now), now)
	}
	r.hasLast = r.hasLast || isLast(data, n)
	r.advanceTo(n, now)
	r.askAhead(now)
}

// adopt fits the pipeline to the kind of stream.
func (r *Receiver) adopt(meta *Meta) {
	w := &r.window
	switch {
	case meta.Whole:
		w.floor, w.live = min(minWindow, w.limit), false
	case !r.live:
		w.keepLive()
		r.lead.size = w.size
	}
	r.run, r.whole, r.live = meta.Run, meta.Whole, !meta.Whole
}

func (r *Receiver) advanceTo(n int64, now time.Duration) {
	if n > r.latest {
		r.learn(n, now)
		r.progressed(now)
	}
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
		r.begin(reply.Counter)
		r.progressed(now)
	case past && r.slots[n].open():
		r.hear(now)
		r.giveUp(n, oldestLikely(reply))
		r.advanceTo(reply.Counter, now)
	case !past && r.started && (reply.Cause == OutOfWindow || reply.Cause == Restarted):
		r.rejoin(now)
	}
	r.askAhead(now)
}

// oldestLikely guesses where a history starts, if the reply does not say.
func oldestLikely(reply Reply) int64 {
	const beyondAnyCache = 1 << 16
	return cmp.Or(min(reply.Oldest, reply.Counter), reply.Counter-beyondAnyCache)
}

// Next returns the next object, if it has come or all before it are lost for good.
func (r *Receiver) Next(now time.Duration) (object Object, ok bool) {
	object, ok = r.take()
	if ok {
		object.Restarted, r.restarted = r.restarted, false
	}
	r.askAhead(now)
	return object, ok
}
