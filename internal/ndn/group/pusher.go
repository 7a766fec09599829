package group

import (
	"cmp"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
)

const (
	// A beat follows each quarter of the window, but at most maxStride objects; while half of it is unused, at least easyStride.
	easyStride, maxStride = 16, 32
	// One follows a pause after pauseBeat, and then less often, down to idleBeat.
	minBeat, pauseBeat, idleBeat = 10 * time.Millisecond, 250 * time.Millisecond, time.Second
	// endBeat is their period once the stream has ended.
	endBeat = 100 * time.Millisecond
	// With no report for this long, at first and later, nothing holds the source back.
	firstPatience, patience = 1500 * time.Millisecond, 4 * time.Second
	// maxBurst is how far the objects may run ahead of an even pace, since timers are coarse.
	maxBurst = 2 * time.Millisecond
	// keptBeats covers the largest window.
	keptBeats = 256
)

// Pusher is the source of one ICM stream. It sends each object at once, and again
// on request. Its beats tell receivers of lost objects, and their reports keep
// it to what the slowest path carries. Call Advance when Deadline has come.
type Pusher struct {
	history
	// Deadline is when Advance is next due. Any call may bring it forward.
	Deadline time.Duration

	sendAt   time.Duration // of the next object, at an even pace
	firstAt  time.Duration
	window   window
	beats    []sentBeat
	beatOwed bool
	interval time.Duration

	confirmed  sentBeat // the last that all have heard
	demand     Demand
	reported   bool
	patienceTo time.Duration
}

type sentBeat struct {
	number uint64
	latest int64
	at     time.Duration
}

// NewPusher returns a source with no objects. It sends nothing before the first.
func NewPusher(options SourceOptions, now time.Duration) *Pusher {
	p := &Pusher{history: newHistory(options, now), Deadline: never}
	p.window = newWindow(MaxPipeline)
	if !p.meta.Whole {
		p.window = newWindow(min(max(p.options.History/4, 1), MaxPipeline)) // so that what is under way can be repaired
		p.window.keepLive()
		p.meta.HasAge = true
	}
	return p
}

// Measured reports whether all receivers report, so that the pace is one that their paths carry.
func (p *Pusher) Measured(now time.Duration) bool {
	return p.reported && now < p.patienceTo && p.demand&Silent == 0
}

func (p *Pusher) full() bool { return p.latest-p.confirmed.latest >= p.window.objects() }

// Blocked returns how long to wait before publishing, unless an Interest comes first.
func (p *Pusher) Blocked(now time.Duration) time.Duration {
	switch {
	case now >= p.patienceTo:
		return 0
	case p.full():
		return p.patienceTo - now
	case p.sendAt > now+maxBurst:
		return p.sendAt - now - maxBurst/2
	}
	return 0
}

func (p *Pusher) stalled(now time.Duration) bool { return p.full() && now < p.patienceTo }

// Publish sends the next object.
func (p *Pusher) Publish(content []byte, now time.Duration) error {
	p.catchUp(now)
	wire, err := p.add(content)
	p.push(wire, now)
	return err
}

// End sends the empty object that ends the stream. A failure, unless empty, says why that is too soon.
func (p *Pusher) End(failure string, now time.Duration) error {
	p.catchUp(now)
	wire, err := p.addEnd(failure, now)
	p.push(wire, now)
	return err
}

// NeededUntil is when a source that has ended may go, unless an Interest comes first.
// With no linger given, that is as soon as every receiver is known to have finished.
func (p *Pusher) NeededUntil(linger time.Duration) time.Duration {
	if linger == 0 && p.confirmed.latest == p.latest && p.demand&(Silent|Unfinished|Unsettled) == 0 {
		return 0
	}
	return max(p.servedAt+cmp.Or(linger, DefaultLinger), p.heldUntil)
}

// catchUp brings the stream's age to now, and sends the beats that must come before another object.
func (p *Pusher) catchUp(now time.Duration) {
	if len(p.beats) == 0 { // this one times the empty path
		p.firstAt, p.patienceTo = now, now+firstPatience
		p.beat(now)
	}
	p.meta.Age = now - p.firstAt
	if p.beatOwed {
		p.beat(now)
	}
}

func (p *Pusher) stride() int64 {
	size := p.window.objects()
	least := int64(1)
	if 2*(p.latest-p.confirmed.latest) < size {
		least = easyStride
	}
	return min(max(size/4, least), maxStride)
}

func (p *Pusher) push(wire []byte, now time.Duration) {
	if wire == nil {
		return
	}
	p.options.Send(wire, ndn.Headers{})
	p.sendAt = max(p.sendAt, now) + time.Duration(float64(p.window.rtt.Smoothed)/p.window.size*7/8)
	p.window.use(p.latest - p.confirmed.latest)
	last, stride := p.beats[len(p.beats)-1], p.stride()
	if now >= p.patienceTo {
		stride = maxStride
	}
	p.interval = pauseBeat
	if p.stalled(now) && p.reported { // a lost beat or report would stall the stream
		p.interval = min(p.window.rtt.Bound(minBeat), pauseBeat)
	}
	// While a beat is under way its report will open the window, and more would cut that into ever smaller pieces.
	p.beatOwed = p.latest-last.latest >= stride || p.ended || p.stalled(now) && last.number == p.confirmed.number
	switch {
	case !p.beatOwed:
		p.Deadline = min(now+p.interval, last.at+idleBeat)
	case p.sendAt > now+maxBurst: // right behind its object, it would find a short queue full
		p.Deadline = p.sendAt - maxBurst/2
	default:
		p.beat(now)
	}
}

// Advance sends the beat that is due.
func (p *Pusher) Advance(now time.Duration) {
	if now < p.Deadline {
		return
	}
	if !p.beatOwed {
		p.interval = min(2*p.interval, idleBeat)
	}
	p.beatOwed = true
	p.catchUp(now)
}

func (p *Pusher) beat(now time.Duration) {
	p.beatOwed = false
	sent := sentBeat{number: 1, latest: p.latest, at: now}
	if len(p.beats) > 0 {
		sent.number = p.beats[len(p.beats)-1].number + 1
	}
	p.beats = append(p.beats[max(len(p.beats)+1-keptBeats, 0):], sent)
	content := Beat{p.latest, p.ended}.encode()
	if wire, err := p.encode(nil, ndn.Data{Name: beatName(p.options.Group, sent.number), Content: content}); err == nil {
		p.options.Send(wire, ndn.Headers{})
	}
	switch {
	case p.ended && now < p.servedAt+DefaultLinger:
		p.interval = endBeat
	case p.ended || p.stalled(now):
		p.interval = min(p.interval, pauseBeat)
	}
	p.Deadline = now + max(p.interval, minBeat)
}

// OnInterest takes a request for an object, or a report.
func (p *Pusher) OnInterest(interest *ndn.Interest, headers *ndn.Headers, now time.Duration) {
	if n, counted := CounterOf(interest.Name, p.options.Group); counted && n <= p.latest {
		p.repairs++
		if wire := p.findOrRefuse(n, interest, headers, now); wire != nil {
			p.options.Send(wire, ndn.Headers{PitToken: headers.PitToken, Extensions: ndn.TLV(ndn.TypeRepeat)})
		}
	} else if number, ok := interest.Name.At(-1).Number(ndn.TypeTimestamp); ok && interest.Name.Prefix(-1).Equal(p.options.Group) {
		p.onReport(number, ParseReport(headers), now)
	}
}

func (p *Pusher) onReport(number uint64, report Report, now time.Duration) {
	p.demand, p.reported, p.patienceTo, p.heldUntil = report.Demand, true, now+patience, 0
	if report.Demand&(Unfinished|Unsettled) != 0 {
		p.heldUntil = now + holdTime
	}
	if report.Demand&Rerouted != 0 {
		p.window.rerouted = true
	}
	at, found := slices.BinarySearchFunc(p.beats, number, func(b sentBeat, number uint64) int { return cmp.Compare(b.number, number) })
	if !found {
		return
	}
	heard := p.beats[at]
	if heard.number > p.confirmed.number {
		if report.Demand&Delayed == 0 {
			p.window.measure(now-heard.at, now)
		}
		lost := min(report.Lost, heard.latest-p.confirmed.latest)
		p.window.answer(heard.latest-p.confirmed.latest-lost, heard.at, now)
		p.window.lose(lost, heard.at, now)
	}
	if report.Demand&Marked != 0 {
		p.window.mark(heard.at, now)
	}
	p.confirmed = heard // which is an earlier one if a slower path has joined
}
