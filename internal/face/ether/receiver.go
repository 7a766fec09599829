package ether

import (
	"time"

	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
)

// receiver reads one interface, for as long as its port is attached to it.
type receiver struct {
	port   *Port
	socket int
	index  int
	group  int         // the socket's fanout group, or 0 if it has none
	relay  *poll.Relay // only the worker whose turn it is uses the rest
	turn   datagram.Turn
	closed bool

	frames int // since the time below
	since  time.Duration

	streamedAt time.Duration // when a turn last had a group's objects

	ring      *ring
	reserved  bool          // it has one of MaxRings
	retiring  bool          // the ring may hold frames that are older than the socket's
	leftovers bool          // the socket may hold frames that are older than the ring's
	retryAt   time.Duration // after the kernel has refused a ring
}

func (p *Port) newReceiver(fd, index int) (*receiver, error) {
	r := &receiver{port: p, socket: fd, index: index, group: startGroup(fd), relay: p.system.Loops.NewRelay(p.system.Loops.Quietest())}
	if err := r.relay.Add(fd, r); err != nil {
		poll.CloseLater(fd)
		return nil, err
	}
	return r, nil
}

// Ready implements poll.Handler for the socket.
func (r *receiver) Ready(w poll.Worker, _ bool) {
	r.take(w, func() poll.Load {
		if r.retiring && r.ring.filled(0) {
			r.readRing(w, datagram.BatchSize)
			return poll.Moderate
		}
		load := r.turn.Take(w, func(most int) int { return r.readSocket(w, most) })
		r.considerRing(w)
		return load
	})
}

func (r *receiver) considerRing(w poll.Worker) {
	if r.reserved || r.frames < busyFrames {
		return
	}
	busy := w.Now()-r.since < busyPeriod*time.Duration(r.frames)/busyFrames
	r.frames, r.since = 0, w.Now()
	if busy && w.Now() >= r.retryAt && r.port.system.rings < r.port.system.MaxRings {
		w.Exclusive(r.requestRing)
	}
}

func (r *receiver) readSocket(w poll.Worker, most int) int {
	if r.closed {
		return 0
	}
	inbox := r.port.system.Boxes.In[w.WorkerIndex()]
	count := inbox.ReadAtMost(r.socket, most)
	r.frames += count
	for i := range count {
		frame, _, _ := inbox.Message(i)
		r.port.receive(w, frame)
	}
	return count
}

// ringHandler is the poll.Handler for the ring.
type ringHandler struct{ *receiver }

func (r ringHandler) Ready(w poll.Worker, _ bool) {
	r.take(w, func() poll.Load { return r.turn.Take(w, func(most int) int { return r.readRing(w, most) }) })
}

func (r *receiver) readRing(w poll.Worker, most int) int {
	if r.leftovers {
		if count := r.readSocket(w, most); count > 0 {
			return count
		}
		r.leftovers = false
	}
	if r.ring == nil {
		return 0
	}
	count := r.ring.read(w, r.port.system.Boxes.In[w.WorkerIndex()], r.port)
	r.frames += count
	return count
}

func (r *receiver) overflows() uint64 {
	count := uint64(datagram.Overflows(r.socket))
	if r.ring != nil {
		count += r.ring.countOverflows()
	}
	return count
}

func (r *receiver) close() {
	r.closeRing()
	r.port.pastOverflows += r.overflows()
	r.relay.Forget(r.socket)
	poll.CloseLater(r.socket)
	r.closed = true
}
