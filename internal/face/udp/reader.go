package udp

import (
	"bytes"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

// reader is one socket of a channel, and is read by one worker.
type reader struct {
	*Channel
	fd     int
	loop   *poll.Loop
	turn   datagram.Turn
	closed bool

	crowding // of a shared socket
	tenancy  // of a peer's own
}

func (r *reader) Ready(w poll.Worker, _ bool) {
	if r.behind != nil {
		r.catchUp(w)
		return
	}
	r.turn.Take(w, func(most int) int { return r.read(w, most) })
}

func (r *reader) read(w poll.Worker, most int) int {
	if r.closed {
		return 0
	}
	inbox := r.system.Boxes.In[w.WorkerIndex()]
	count := inbox.ReadAtMost(r.fd, most)
	var p *peer
	for i := range count {
		payload, sender, control := inbox.Message(i)
		if from := receivedAddress(sender); p == nil || p.address != from {
			p = r.peers[from]
			if p == nil {
				p = r.accept(w, from, payload)
				if p == nil {
					continue
				}
			}
			p.replyFrom(control)
		}
		r.vote(p, queueSegments(w, p.Face, payload, control))
	}
	r.messages += count
	if r.owner == nil {
		r.afterSharedBatch(w, count == most)
	}
	return count
}

// queueSegments queues each of the datagrams that the kernel has merged into a message, and counts them.
func queueSegments(w poll.Worker, from *face.Face, payload, control []byte) (count int) {
	segment := datagram.SegmentSize(payload, control)
	for count = 1; len(payload) > segment; count++ {
		w.Queue(from, face.Endpoint{}, payload[:segment])
		payload = payload[segment:]
	}
	w.Queue(from, face.Endpoint{}, payload)
	return count
}

// accept opens an on-demand face for a new sender of what looks like NDN.
func (ch *Channel) accept(w poll.Worker, from address, payload []byte) *peer {
	if reason := ch.system.OnDemand.Screen(from.owner(), payload); reason != drop.None {
		w.Drop(nil, reason)
		return nil
	}
	w.Exclusive(func(c plane.Exclusive) {
		if ch.peers[from] == nil && ch.connect(c, from, ch.system.Defaults) == nil {
			c.Drop(nil, drop.FaceLimit) // another worker took the last place
		}
	})
	return ch.peers[from]
}

// replyFrom makes the face send from the address that the peer used.
func (p *peer) replyFrom(control []byte) {
	var buffer [48]byte
	source := appendSource(buffer[:0], control)
	if old := p.Source.Load(); len(source) > 0 && (old == nil || !bytes.Equal(*old, source)) {
		p.Source.Store(new(bytes.Clone(source)))
	}
}
