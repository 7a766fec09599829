package ether

// Each frame of a fast multicast stream would wake every router on the segment, and each object
// then its receivers. So while a port gets such a stream, it is read in batches.

import (
	"time"

	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
)

const (
	// A stream is fast if its objects come closer together than this.
	fastStream = time.Millisecond
	restPeriod = 2 * time.Millisecond
)

// streamed counts the group objects that a worker has taken from the port's multicast face.
func (r *receiver) streamed(w poll.Worker) uint64 {
	if group := r.port.peers[r.port.system.Group]; group != nil {
		return group.Face.Counters(w.WorkerIndex()).Streamed
	}
	return 0
}

// take is one turn at the port.
func (r *receiver) take(w poll.Worker, read func() poll.Load) {
	if !r.relay.Begin(w) {
		return
	}
	before := r.streamed(w)
	load := read()
	w.Drain()
	objects := r.streamed(w) - before
	fast := objects > 0 && objects < datagram.BatchSize && w.Now()-r.streamedAt < time.Duration(objects)*fastStream
	if objects > 0 {
		r.streamedAt = w.Now()
	}
	r.port.system.Boxes.EndTurn(w, r.relay, load)
	if fast && load != poll.Overload {
		r.relay.Rest(w, restPeriod)
	}
}
