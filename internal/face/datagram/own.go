package datagram

// Faces share a socket, since one system call then moves a batch for many of them.
// But they also share its buffers. So a face gets a socket of its own whenever
// sharing would let it harm others, or be harmed: when it sends through a socket in
// which datagrams pile up, or takes much of what a socket receives. It goes back once calm.

import (
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

const (
	// ownSendBuffer is a face's share of sending. The kernel doubles it, for its own overhead.
	ownSendBuffer = 1 << 20
	// A shared socket is crowded once this part of its send buffer is taken. It is asked once in lookEvery bytes.
	crowdedPart = 8
	lookEvery   = 32 << 10
	// frameOverhead is about what the kernel charges for a datagram beyond its bytes.
	frameOverhead = 1024
	// A face keeps its socket while it moves a thousand frames a second, or has a queue.
	calmFrames, calmQueue, calmPeriod = 3000, 16 << 10, 3 * time.Second
	// askAgain is the pause after a request that a face made of the control plane.
	askAgain = time.Second
)

// Tenant is the transport's part in moving a face. It is called on the control plane.
type Tenant interface {
	// OpenOwn returns a socket that needs no address to send to the face's peer.
	OpenOwn() (fd int, err error)
	CloseOwn(c plane.Exclusive, fd int)
	// SendFailed says that the kernel has refused a datagram, and not for want of room.
	SendFailed(c plane.Exclusive)
}

// Shared is a socket that many faces send through.
type Shared struct {
	fd           int
	crowdedAbove int
	unseen       atomic.Int64 // bytes that were sent since the last look
	crowded      atomic.Bool
}

// Share prepares a socket for many faces.
func Share(fd int) *Shared {
	size, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
	return &Shared{fd: fd, crowdedAbove: size / crowdedPart}
}

// isCrowded is called before at most this many bytes are sent.
func (s *Shared) isCrowded(bytes int) bool {
	if !s.crowded.Load() && s.unseen.Add(int64(bytes)) < lookEvery {
		return false
	}
	crowded := queuedBytes(s.fd) > s.crowdedAbove
	s.crowded.Store(crowded)
	s.unseen.Store(int64(bytes))
	return crowded
}

// ownSocket is a face's socket for as long as it has one.
type ownSocket struct {
	fd     int
	place  face.Place
	frames uint64 // the face's, at the last review
	review *plane.Timer
}

// request is a task that workers may ask for with every packet, but that runs once in askAgain.
type request struct{ made atomic.Bool }

func (r *request) post(b *Boxes, task plane.Task) {
	if r.made.Load() || r.made.Swap(true) {
		return
	}
	posted := b.Post(func(c plane.Exclusive) {
		task(c)
		c.After(askAgain, func(plane.Exclusive) { r.made.Store(false) })
	})
	if !posted {
		r.made.Store(false)
	}
}

// WantOwn asks for a socket of the face's own. Any worker may call it.
func (to *Destination) WantOwn() {
	if to.own == nil && to.Tenant != nil && !to.wantsOwn.made.Load() {
		to.wantsOwn.post(to.boxes, to.separate)
	}
}

func (to *Destination) separate(c plane.Exclusive) {
	b, f := to.boxes, to.Face
	if to.own != nil || f.Faults&(face.Closed|face.NoCarrier) != 0 || !b.OwnSockets.Admits(f.Owner, 0) {
		return
	}
	fd, err := to.Tenant.OpenOwn()
	if err != nil {
		if c.Now() >= b.quietUntil {
			b.quietUntil = c.Now() + time.Minute
			c.Log().Warn("a face cannot have a socket of its own, and goes on sharing", zap.String("remote", f.RemoteURI), zap.Error(err))
		}
		return
	}
	poll.SetSendBuffer(fd, ownSendBuffer)
	to.own = &ownSocket{fd: fd, place: face.TakePlace(&b.OwnSockets, f.Owner), frames: framesOf(f)}
	to.own.review = c.After(calmPeriod, to.review)
}

func framesOf(f *face.Face) uint64 {
	totals := f.Totals()
	return totals.In.Frames + totals.Out.Frames
}

func (to *Destination) review(c plane.Exclusive) {
	own, frames := to.own, framesOf(to.Face)
	if frames-own.frames < calmFrames && queuedBytes(own.fd) < calmQueue {
		to.Rejoin(c)
		return
	}
	own.frames = frames
	own.review = c.After(calmPeriod, to.review)
}

// Rejoin sends the face back to the shared socket, as when its own no longer fits its address.
func (to *Destination) Rejoin(c plane.Exclusive) {
	if fd, had := to.Vacate(); had {
		to.Tenant.CloseOwn(c, fd)
	}
}

// Vacate is Rejoin for a face that closes. The caller closes the socket, if there was one.
func (to *Destination) Vacate() (fd int, had bool) {
	own := to.own
	if own == nil {
		return -1, false
	}
	to.own = nil
	own.review.Stop()
	own.place.Release()
	return own.fd, true
}

// Backlog implements face.Queued. A shared socket's queue may be another face's, so a long one moves the face.
func (to *Destination) Backlog() (size int) {
	if to.own != nil {
		return queuedBytes(to.own.fd)
	}
	for _, socket := range to.Shared {
		size += queuedBytes(socket.fd)
	}
	if size > to.Face.CongestionThreshold {
		to.WantOwn()
	}
	return size
}
