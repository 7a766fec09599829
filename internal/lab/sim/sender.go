package sim

import (
	"cmp"
	"math/rand/v2"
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
	underWay  []time.Duration // when frames will arrive, if the link limits their number
}

const defaultQueue = 100 * time.Millisecond

// Admit takes a frame into the queue and returns when its last bit leaves, or false if the queue is full.
func (s *Sender) Admit(link *LinkOptions, now time.Duration, size int) (leaves time.Duration, ok bool) {
	for len(s.underWay) > 0 && s.underWay[0] <= now {
		s.underWay = s.underWay[1:]
	}
	switch {
	case link.Frames > 0 && len(s.underWay) >= link.Frames:
		return 0, false
	case link.Bandwidth == 0:
		leaves = now
	case link.Frames == 0 && s.busyUntil-now > cmp.Or(link.Queue, defaultQueue):
		return 0, false
	default:
		leaves = max(s.busyUntil, now) + time.Duration(float64(8*size)/link.Bandwidth*float64(time.Second))
		s.busyUntil = leaves
	}
	if link.Frames > 0 {
		s.underWay = append(s.underWay, leaves+link.Delay+link.Jitter/2)
	}
	s.Frames++
	s.Bytes += uint64(size)
	return leaves, true
}

func (s *Sender) enqueue(link *LinkOptions, t *transport, head, body []byte) (leaves time.Duration, ok bool) {
	leaves, ok = s.Admit(link, t.port.Node.Network.now, len(head)+len(body))
	if ok && s.Watch != nil {
		s.Watch(t.port, t.to, slices.Concat(head, body))
	}
	return leaves, ok
}

// Travel draws how long a frame takes once it has left, or returns false if it is lost.
func (o *LinkOptions) Travel(random *rand.Rand) (delay time.Duration, arrives bool) {
	if o.Loss > 0 && random.Float64() < o.Loss {
		return 0, false
	}
	if o.Jitter > 0 {
		delay = time.Duration(random.Int64N(int64(o.Jitter)))
	}
	return max(o.Delay+delay, 0), true
}

// carry takes a frame over a link, with the link's loss, delay and jitter.
func (n *Network) carry(link *LinkOptions, leaves time.Duration, to handler, head, body []byte) {
	if delay, arrives := link.Travel(n.Rand); arrives {
		n.deliver(leaves+delay, to, head, body)
	}
}
