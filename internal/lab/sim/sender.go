package sim

import (
	"cmp"
	"slices"
	"time"
)

// Sender is one direction of a link, seen from where its frames start.
type Sender struct {
	// Mute makes the link lose, silently, all that is sent here.
	Mute bool
	// Frames and Bytes count what has been sent, lost or not.
	Frames, Bytes uint64
	// Watch, unless nil, sees each frame. The frame is for all ports if to is nil.
	Watch func(from, to *Port, frame []byte)

	busyUntil time.Duration
}

const defaultQueue = 100 * time.Millisecond

// enqueue returns when a frame's last bit leaves, or false if the queue is full.
func (s *Sender) enqueue(link *LinkOptions, t *transport, head, body []byte) (leaves time.Duration, ok bool) {
	size, now := len(head)+len(body), t.port.Node.Network.now
	leaves = now
	if link.Bandwidth > 0 {
		if s.busyUntil-now > cmp.Or(link.Queue, defaultQueue) {
			return 0, false
		}
		leaves = max(s.busyUntil, now) + time.Duration(float64(8*size)/link.Bandwidth*float64(time.Second))
		s.busyUntil = leaves
	}
	s.Frames++
	s.Bytes += uint64(size)
	if s.Watch != nil {
		s.Watch(t.port, t.to, slices.Concat(head, body))
	}
	return leaves, true
}

// carry takes a frame over a link, with the link's loss, delay and jitter.
func (n *Network) carry(link *LinkOptions, leaves time.Duration, to handler, head, body []byte) {
	if link.Loss > 0 && n.Rand.Float64() < link.Loss {
		return
	}
	if link.Jitter > 0 {
		leaves += time.Duration(n.Rand.Int64N(int64(link.Jitter)))
	}
	n.deliver(leaves+link.Delay, to, head, body)
}
