package asf

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

type state uint8

const (
	unmeasured state = iota
	working
	failed
)

func (s state) rank() int { return [...]int{working: 0, unmeasured: 1, failed: 2}[s] }

// path is what is known of one next hop for one namespace.
type path struct {
	rtt      clock.RTT
	answerBy time.Duration // when silence becomes a timeout; 0 if nothing is awaited
	timeouts int           // in a row
	state    state
}

func (p *path) delay() time.Duration {
	if p.state != working {
		return clock.Never
	}
	return p.rtt.Smoothed
}

// path returns the measurements as of now. A timeout is noticed here, when it first matters, so it needs no timer.
func (s *asf) path(a strategy.Actions, space namespace, to face.ID) path {
	known, _ := s.paths.Get(a.HashKey().Mix(uint64(space), uint64(to)), a.Now())
	if known.answerBy != 0 && known.answerBy <= a.Now() {
		known.answerBy = 0
		known.timeouts++
		if known.timeouts >= s.maxTimeouts {
			known.state = failed
		}
	}
	return known
}

func (s *asf) store(a strategy.Actions, space namespace, to face.ID, known path) {
	s.paths.Put(a.HashKey().Mix(uint64(space), uint64(to)), a.Now(), known)
}

func (s *asf) measure(a strategy.Actions, space namespace, from face.ID, sent time.Duration, resent bool) {
	rtt := s.path(a, space, from).rtt
	if !resent || rtt.Smoothed == 0 {
		rtt.Add(a.Now() - sent)
	}
	s.store(a, space, from, path{state: working, rtt: rtt})
}

// overtaken is an Interest that another upstream answered first. Its PIT entry
// is gone, yet its answer is the only measure of the slower path.
type overtaken struct {
	space   namespace
	sent    time.Duration
	resent  bool
	awaited bool
}

func overtakenKey(a strategy.Actions, data *plane.Packet, from face.ID) uint64 {
	return a.HashKey().Mix(data.Name.Hash(data.Name.Len()), uint64(from))
}

func (s *asf) BeforeSatisfy(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	space, now := *table.StateOf[namespace](entry), a.Now()
	for out := range entry.Outs() {
		if out.Face == p.Face.ID {
			s.measure(a, space, out.Face, out.Sent, out.Resent)
		} else if out.Awaited(now) {
			s.overtaken.Put(overtakenKey(a, p, out.Face), now, overtaken{space, out.Sent, out.Resent, true})
			s.overtakenUntil.Store(int64(now + s.overtaken.Lifetime))
		}
	}
}

// InterceptData measures the answers that come second, and leaves them to the pipeline.
func (s *asf) InterceptData(a strategy.Actions, p *plane.Packet) bool {
	if now := a.Now(); int64(now) < s.overtakenUntil.Load() {
		key := overtakenKey(a, p, p.Face.ID)
		if late, _ := s.overtaken.Get(key, now); late.awaited {
			s.overtaken.Put(key, now, overtaken{})
			s.measure(a, late.space, p.Face.ID, late.sent, late.resent)
		}
	}
	return false
}

func (*asf) InterceptInterest(strategy.Actions, *plane.Packet) bool { return false }
func (*asf) InterceptNack(strategy.Actions, *plane.Packet) bool     { return false }

func (*asf) DataHeaders(strategy.Actions, *plane.Packet, table.Pending, *table.InRecord) ndn.Headers {
	return ndn.Headers{}
}
