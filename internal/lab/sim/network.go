// Package sim drives many engines from one event queue in virtual time. Each
// node is the daemon's own engine, and links carry real encoded frames. A run
// depends on nothing but its seed.
package sim

import (
	"math/rand/v2"
	"time"

	"go.uber.org/zap"
)

// Epoch is the date at which every simulation starts.
func Epoch() time.Time { return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC) }

// Network is nodes, links and the event queue. One goroutine uses it.
type Network struct {
	Nodes []*Node
	Links []*Link
	Rand  *rand.Rand
	Log   *zap.Logger // of the nodes that are added next

	// Tap, unless nil, sees each frame that a node puts on a link, lost or not. It must not keep the frame.
	Tap func(from *Port, frame []byte)
	// Hops counts the frames that links have delivered.
	Hops uint64

	now     time.Duration
	events  eventQueue
	buffers bufferPool
}

// NewNetwork returns an empty network at time 0.
func NewNetwork(seed uint64) *Network {
	return &Network{Rand: rand.New(rand.NewPCG(seed, 0x6e646e)), Log: zap.NewNop()}
}

// Now is the virtual time.
func (n *Network) Now() time.Duration { return n.now }

// After runs f after a delay. Events that are due together run in the order in which they were added.
func (n *Network) After(delay time.Duration, f func()) { n.events.push(n.now+delay, call(f), nil) }

type call func()

func (f call) handle([]byte) { f() }

// NextEvent returns when the earliest event is due, or clock.Never.
func (n *Network) NextEvent() time.Duration { return n.events.earliest() }

// Run advances the time by a period.
func (n *Network) Run(period time.Duration) { n.RunUntil(period, nil) }

// RunUntil is Run, but stops as soon as done, unless it is nil, reports true. It reports whether it did.
func (n *Network) RunUntil(period time.Duration, done func() bool) bool {
	end := n.now + period
	for done == nil || !done() {
		e, ok := n.events.pop(end)
		if !ok {
			n.now = end
			return false
		}
		n.now = e.at
		e.handler.handle(e.frame)
		n.buffers.give(e.frame)
	}
	return true
}

// deliver hands a copy of the frame made of head and body to a handler, at a time.
func (n *Network) deliver(at time.Duration, to handler, head, body []byte) {
	n.events.push(at, to, append(append(n.buffers.take(len(head)+len(body)), head...), body...))
}
