package scenario

import (
	"slices"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/congestion"
)

// get fetches files as fwd get does: the window and the timeouts are those of package congestion.
type get struct {
	fileSeries  `yaml:",inline"`
	MaxWindow   int           `yaml:"max_window"`
	Lifetime    time.Duration `yaml:"lifetime"`
	Retries     int           `yaml:"retries"`
	MustBeFresh bool          `yaml:"must_be_fresh"`
	Report      bool          `yaml:"report"`
}

func newGet() *get {
	return &get{fileSeries: fileSeries{Files: 1}, MaxWindow: 2048, Lifetime: ndn.DefaultLifetime, Retries: 15}
}

func (a *get) retry() Retry { return Retry{Lifetime: a.Lifetime, Retries: a.Retries} }

func (a *get) Check(k *config.Checker) {
	a.check(k)
	new(a.retry()).Check(k)
	k.Within("max_window", a.MaxWindow, 1, 1<<20)
}

func (a *get) Start(p *Process) {
	p.Count("marks", 0)
	counts := newTally(p, a.retry())
	a.fetchAll(p, func(file ndn.Name, done func(whole bool)) {
		d := &download{get: a, tally: counts, file: file, done: done, control: congestion.New(a.MaxWindow, a.Lifetime)}
		p.OnData, p.OnNack = d.onData, d.onNack
		d.fill()
		p.After(congestion.CheckPeriod, d.findLosses)
	})
}

// download is one file on its way.
type download struct {
	*get
	tally
	file    ndn.Name
	done    func(whole bool) // nil once it has been called
	control *congestion.Control

	window      []*segment // from the first that is missing
	first, last uint64     // last is 0 until a segment tells
	inFlight    int
	lost        []*segment
}

type segment struct {
	ticket
	name               ndn.Name
	sentAt             time.Duration
	attempts, refusals int
	inFlight, arrived  bool
}

// maxRefusals lets a transfer outlast a change of route, but not its producer.
const maxRefusals = 3

// fill asks for lost segments first.
func (d *download) fill() {
	for d.inFlight < d.control.Window() {
		next := d.first + uint64(len(d.window))
		switch {
		case len(d.lost) > 0:
			if s := d.lost[0]; !s.arrived {
				d.process.Count("retransmissions", 1)
				d.express(s)
			}
			d.lost = d.lost[1:]
		case next <= d.last && len(d.window) < d.MaxWindow:
			name := d.file.Append(ndn.Number(ndn.TypeSegment, next))
			s := &segment{ticket: d.begin(name), name: name}
			d.window = append(d.window, s)
			d.express(s)
		default:
			return
		}
	}
}

func (d *download) express(s *segment) {
	p := d.process
	p.Must(p.Express(ndn.Interest{Name: s.name, Lifetime: d.Lifetime, MustBeFresh: d.MustBeFresh}))
	s.attempt()
	s.attempts++
	s.sentAt, s.inFlight = p.Now(), true
	d.inFlight++
}

func (d *download) settle(s *segment) {
	if s.inFlight {
		s.inFlight = false
		d.inFlight--
	}
}

// awaited returns the segment of a name, or nil.
func (d *download) awaited(name ndn.Name) *segment {
	number, _ := name.At(-1).Number(ndn.TypeSegment)
	if i := number - d.first; d.done != nil && i < uint64(len(d.window)) && !d.window[i].arrived && d.window[i].name.Equal(name) {
		return d.window[i]
	}
	return nil
}

func (d *download) onData(data *ndn.Data, headers *ndn.Headers) {
	p, s := d.process, d.awaited(data.Name)
	if s == nil {
		return
	}
	if isBogus(data) { // the segment stays in flight, so its timeout paces the next attempt
		p.Count("bogus", 1)
		if d.Report {
			reportBogus(p, s.name)
		}
		return
	}
	if headers.CongestionMark > 0 {
		p.Count("marks", 1)
	}
	d.control.Answered(p.Now(), s.sentAt, s.attempts, headers.CongestionMark > 0)
	d.settle(s)
	d.end(s.ticket, data)
	s.arrived = true
	if last, ok := data.FinalBlockID.At(0).Number(ndn.TypeSegment); ok {
		d.last = last
	}
	for len(d.window) > 0 && d.window[0].arrived {
		d.window = d.window[1:]
		d.first++
	}
	if d.first > d.last {
		d.finish()
	} else {
		d.fill()
	}
}

func (d *download) onNack(interest *ndn.Interest, headers *ndn.Headers) {
	s := d.awaited(interest.Name)
	if s == nil {
		return
	}
	d.process.Count("nacks", 1)
	if headers.NackReason == ndn.NackCongestion || headers.NackReason == ndn.NackDuplicate {
		return
	}
	s.refusals++
	if s.refusals > maxRefusals || d.first == 0 {
		d.finish()
	}
}

func (d *download) findLosses() {
	if d.done == nil {
		return
	}
	p := d.process
	for _, s := range d.window {
		lastAttempt := s.attempts > d.Retries
		switch {
		case !s.inFlight:
		case lastAttempt && p.Now()-s.sentAt >= d.Lifetime:
			p.Count("timeouts", 1)
			d.finish()
			return
		case !lastAttempt && d.control.Lost(p.Now(), s.sentAt, s.attempts, s.refusals > 0):
			p.Count("timeouts", 1)
			d.settle(s)
			d.lost = append(d.lost, s)
		}
	}
	d.fill()
	p.After(congestion.CheckPeriod, d.findLosses)
}

// finish gives up the segments that are still missing.
func (d *download) finish() {
	missing := slices.DeleteFunc(d.window, func(s *segment) bool { return s.arrived })
	for _, s := range missing {
		d.end(s.ticket, nil)
	}
	done := d.done
	d.window, d.done = nil, nil
	done(len(missing) == 0)
}
