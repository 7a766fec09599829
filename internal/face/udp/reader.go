package udp

import (
	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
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
	relay  *poll.Relay
	turn   datagram.Turn
	closed bool

	// Of a peer's own socket.
	tenant *Peer
	behind *reader // the shared socket, while that may hold older datagrams of the peer
}

// start takes the socket over.
func (r *reader) start() error {
	r.relay = r.system.Loops.NewRelay(r.loop)
	if err := r.relay.Add(r.fd, r); err != nil {
		_ = unix.Close(r.fd)
		return err
	}
	r.system.readers[r] = struct{}{}
	return nil
}

func (r *reader) close() {
	r.system.pastOverflows += uint64(datagram.Overflows(r.fd))
	delete(r.system.readers, r)
	r.relay.Forget(r.fd)
	_ = unix.Close(r.fd)
	r.closed = true
}

func (r *reader) Ready(w poll.Worker, _ bool) {
	read := func(most int) int { return r.read(w, most) }
	switch {
	case r.tenant == nil: // each worker has one of these
		r.turn.Take(w, read)
	case r.behind != nil:
		r.catchUp(w)
	case r.relay.Begin(w):
		r.system.Boxes.EndTurn(w, r.relay, r.turn.Take(w, read))
	}
}

func (r *reader) read(w poll.Worker, most int) int {
	if r.closed {
		return 0
	}
	inbox := r.system.Boxes.In[w.WorkerIndex()]
	count := inbox.ReadAtMost(r.fd, most)
	var p *Peer
	for i := range count {
		payload, sender, control := inbox.Message(i)
		if from := receivedAddress(sender); p == nil || p.address != from {
			p = r.peers[from]
			if p == nil {
				p = r.accept(w, from, payload, control)
				if p == nil {
					continue
				}
			}
			p.heard(w, arrival(control))
		}
		queueSegments(w, p.Face, payload, control)
	}
	if count == most && r.tenant == nil && p != nil && fillsBatch(p, inbox, count) {
		p.WantOwn()
	}
	return count
}

// fillsBatch reports whether a peer sent an eighth of a batch's messages, or its only ones.
func fillsBatch(p *Peer, inbox *datagram.Inbox, count int) bool {
	sent := 0
	for i := range count {
		if _, sender, _ := inbox.Message(i); receivedAddress(sender) == p.address {
			sent++
		}
	}
	return sent >= min(datagram.BatchSize/8, count)
}

// queueSegments queues each of the datagrams that the kernel has merged into a message.
func queueSegments(w poll.Worker, from *face.Face, payload, control []byte) {
	for segment := datagram.SegmentSize(payload, control); len(payload) > segment; payload = payload[segment:] {
		w.Queue(from, face.Endpoint{}, payload[:segment])
	}
	w.Queue(from, face.Endpoint{}, payload)
}

// accept opens an on-demand face for a new sender of what looks like NDN.
func (ch *Channel) accept(w poll.Worker, from address, payload, control []byte) *Peer {
	s, remote := ch.system, from.zoned()
	owner := quota.Host(remote.Addr())
	if reason := face.Screen(s.OnDemand, owner, payload); reason != drop.None {
		w.Drop(nil, reason)
		return nil
	}
	w.Exclusive(func(c plane.Exclusive) {
		switch {
		case ch.peers[from] != nil:
		case !s.OnDemand.Admits(owner, 0):
			c.Drop(nil, drop.FaceLimit) // another worker took the last place
		default:
			p := s.newPeer(remote, "", s.Defaults)
			p.source, _ = poll.SourceFor(remote, anyAddress, "")
			p.settle(c, ch, from)
			p.replyFrom(c, arrival(control))
			p.add(c)
		}
	})
	return ch.peers[from]
}
