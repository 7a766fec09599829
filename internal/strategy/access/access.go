// Package access is NFD's strategy for the last hop, where several hosts
// register one prefix but few have the Data. It asks all of them, remembers who
// answered, and asks the others again only when that one fails. It never Nacks.
package access

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

const (
	suppression = 100 * time.Millisecond
	memory      = 8 * time.Second
)

// Definition returns the strategy access.
func Definition() strategy.Definition {
	producers, faces := new(strategy.MeasurementStore[producer]), new(strategy.MeasurementStore[clock.RTT])
	return strategy.Definition{Name: "access", Version: 1,
		New: func(c plane.Exclusive, prefix ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
			if err := params.Err(); err != nil {
				return nil, err
			}
			return &access{depth: prefix.Len(), producers: producers.Open(c, memory), faces: faces.Open(c, 5*time.Minute)}, nil
		}}
}

type access struct {
	depth     int                              // of the strategy's prefix
	producers strategy.Measurements[producer]  // by the name of Data without its last component
	faces     strategy.Measurements[clock.RTT] // by face: what a new prefix starts from
}

// producer is the next hop that last answered under a prefix.
type producer struct {
	face face.ID
	rtt  clock.RTT
}

func (s *access) AfterReceiveInterest(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	retransmitted := entry.Awaited(a.Now())
	for out := range entry.Outs() {
		if out.Awaited(a.Now()) && a.Now() < out.Sent+suppression {
			return
		}
	}
	entry.WakeAt = clock.Never
	if !retransmitted && s.askLastProducer(a, p, entry) {
		return
	}
	askAll(a, p, entry, 0)
	if !entry.Awaited(a.Now()) {
		a.Drop(p.Face, drop.NoRoute)
		a.Forget(entry, p.Face.ID)
	}
}

func (s *access) askLastProducer(a strategy.Actions, p *plane.Packet, entry table.Pending) bool {
	last, known := producer{}, false
	for length := p.Name.Len(); length >= s.depth && !known; length-- {
		last, known = s.producers.Get(p.Name.Hash(length), a.Now())
	}
	for _, hop := range a.NextHops(p) {
		out := a.Face(hop.Face)
		if hop.Face == last.face && plane.MayForward(p.Interest.Name, p.Face, out) && a.SendInterest(p, entry, out, ndn.Headers{}) != nil {
			entry.WakeAt = a.Now() + last.rtt.Timeout()
			table.StateOf[attempt](entry).askedFirst = last.face
			return true
		}
	}
	return false
}

func askAll(a strategy.Actions, p *plane.Packet, entry table.Pending, except face.ID) {
	for _, hop := range a.NextHops(p) {
		if out := a.Face(hop.Face); hop.Face != except && plane.MayForward(p.Interest.Name, p.Face, out) {
			a.SendInterest(p, entry, out, ndn.Headers{})
		}
	}
}

// AfterTimer asks the others, since the last producer has not answered.
func (*access) AfterTimer(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	askAll(a, p, entry, table.StateOf[attempt](entry).askedFirst)
}

// AfterReceiveNack does not wait for the timeout of a last producer that has refused.
func (*access) AfterReceiveNack(a strategy.Actions, _ *plane.Packet, entry table.Pending) {
	if entry.WakeAt != clock.Never {
		entry.WakeAt = a.Now()
	}
}

func (*access) AfterLoop(strategy.Actions, *plane.Packet) {}

func (s *access) BeforeSatisfy(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	out := entry.Out(p.Face.ID)
	if out == nil {
		return
	}
	now, key := a.Now(), p.Name.Hash(max(p.Name.Len()-1, s.depth))
	ofFace, _ := s.faces.Get(uint64(out.Face), now)
	last, _ := s.producers.Get(key, now)
	if last.face != out.Face {
		last = producer{out.Face, ofFace}
	}
	if !out.Resent {
		ofFace.Add(now - out.Sent)
		last.rtt.Add(now - out.Sent)
	}
	s.faces.Put(uint64(out.Face), now, ofFace)
	s.producers.Put(key, now, last)
}

func (*access) DataHeaders(strategy.Actions, *plane.Packet, table.Pending, *table.InRecord) ndn.Headers {
	return ndn.Headers{}
}

// Close implements strategy.Closer.
func (s *access) Close(c plane.Exclusive) {
	s.producers.Close(c)
	s.faces.Close(c)
}

// attempt is what the strategy keeps in a PIT entry.
type attempt struct{ askedFirst face.ID }
