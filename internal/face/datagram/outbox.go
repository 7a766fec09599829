package datagram

import (
	"encoding/binary"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// Destination is where a face's datagrams go. Its plain fields change only on the control plane.
type Destination struct {
	Face    *face.Face
	Tenant  Tenant // nil if the face shares its socket with no other
	MinSize int    // shorter frames are padded

	Shared []*Shared // a worker uses the one at its index, modulo their number
	// What a shared socket must be told: a raw socket address, unless it has one
	// destination, and any control message that sets the address to send from.
	Address, Source []byte

	// MaxSegment is the largest datagram that may be merged with others (GSO). It
	// falls when the path refuses a merged message.
	MaxSegment atomic.Int32

	queues []queue // by worker
	boxes  *Boxes
	own    *ownSocket // nil while it shares

	wantsOwn, sendFailed request
}

// queue links a destination's frames in an outbox. Positions count from 1.
type queue struct {
	first, last int32
	_           [56]byte
}

// Limits of one flush, and the kernel's limits on one merged message.
const (
	outboxBytes  = 512 << 10
	outboxFrames = 1024
	maxSegments  = 64
	maxMerged    = 65000
)

// Outbox gathers a worker's frames by destination, and sends them with few system calls.
type Outbox struct {
	worker       int
	dropped      func(*face.Face, drop.Reason)
	buffer       []byte
	frames       []queuedFrame
	seen         int // frames that holdsObject has looked at
	destinations []*Destination

	messages []mmsghdr
	runs     []run
	vectors  []unix.Iovec
	controls []byte
}

type queuedFrame struct{ start, size, linkSize, next int32 }

// run is the frames of one message: count of them, from position first.
type run struct {
	to           *Destination
	first, count int32
}

// Boxes are every worker's inbox and outbox.
type Boxes struct {
	In  []*Inbox
	Out []*Outbox
	// Post runs a task on the control plane. Any worker may call it.
	Post func(plane.Task) bool
	// OwnSockets bounds the faces that have a socket of their own.
	OwnSockets quota.Quota

	quietUntil time.Duration // about failures to open one
}

// NewBoxes returns boxes for this many workers, of which the first few also read.
func NewBoxes(workers, readers int, dropped func(worker int, f *face.Face, reason drop.Reason)) *Boxes {
	b := new(Boxes)
	for range readers {
		b.In = append(b.In, NewInbox())
	}
	for i := range workers {
		// Messages point into these slices, so they must never grow.
		b.Out = append(b.Out, &Outbox{worker: i, dropped: func(f *face.Face, reason drop.Reason) { dropped(i, f, reason) },
			buffer: make([]byte, 0, outboxBytes), vectors: make([]unix.Iovec, 0, outboxFrames),
			controls: make([]byte, 0, outboxFrames*controlSize)})
	}
	return b
}

// Prepare readies a destination for all workers.
func (b *Boxes) Prepare(to *Destination) { to.boxes, to.queues = b, make([]queue, len(b.Out)) }

// Add queues a copy of the frame made of these parts.
func (o *Outbox) Add(to *Destination, link, head, body []byte) {
	size := max(len(link)+len(head)+len(body), to.MinSize)
	if len(o.frames) == outboxFrames || len(o.buffer)+size > outboxBytes {
		o.Flush()
	}
	start := len(o.buffer)
	o.buffer = append(append(append(o.buffer, link...), head...), body...)
	clear(o.buffer[len(o.buffer) : start+size])
	o.buffer = o.buffer[:start+size]

	o.frames = append(o.frames, queuedFrame{start: int32(start), size: int32(size), linkSize: int32(len(link))})
	q, position := &to.queues[o.worker], int32(len(o.frames))
	if q.first == 0 {
		q.first, o.destinations = position, append(o.destinations, to)
	} else {
		o.frames[q.last-1].next = position
	}
	q.last = position
}

// Flush sends all queued frames.
func (o *Outbox) Flush() {
	if len(o.frames) == 0 {
		return
	}
	o.flushShared()
	for _, to := range o.destinations {
		if to.own != nil {
			o.addMessages(to)
			o.send(to.own.fd)
		}
	}
	clear(o.destinations)
	o.seen = 0
	o.buffer, o.frames, o.destinations = o.buffer[:0], o.frames[:0], o.destinations[:0]
}

func (o *Outbox) flushShared() {
	var socket *Shared
	crowded := false
	for _, to := range o.destinations {
		if to.own != nil {
			continue
		}
		if next := to.Shared[o.worker%len(to.Shared)]; next != socket {
			if socket != nil {
				o.send(socket.fd)
			}
			socket, crowded = next, next.isCrowded(len(o.buffer)+len(o.frames)*frameOverhead)
		}
		if crowded {
			to.WantOwn()
		}
		o.addMessages(to)
	}
	if socket != nil {
		o.send(socket.fd)
	}
}

func (o *Outbox) addMessages(to *Destination) {
	maxSegment := to.MaxSegment.Load()
	for position := to.queues[o.worker].first; position != 0; {
		position = o.addMessage(to, position, maxSegment)
	}
	to.queues[o.worker].first = 0
}

// addMessage makes a message of the frame at first and those that can merge
// with it: frames of its size, and then one that is shorter. It returns the next position.
func (o *Outbox) addMessage(to *Destination, first, maxSegment int32) (next int32) {
	firstVector, segment := len(o.vectors), o.frames[first-1].size
	count, end := int32(0), int32(-1)
	for next = first; ; {
		frame := o.frames[next-1]
		if frame.start == end {
			o.vectors[len(o.vectors)-1].Len += uint64(frame.size)
		} else {
			o.vectors = append(o.vectors, unix.Iovec{Base: &o.buffer[frame.start], Len: uint64(frame.size)})
		}
		count, end, next = count+1, frame.start+frame.size, frame.next
		if next == 0 || segment > maxSegment || frame.size < segment || o.frames[next-1].size > segment ||
			count == maxSegments || (count+1)*segment > maxMerged {
			break
		}
	}

	firstControl := len(o.controls)
	if to.own == nil {
		o.controls = append(o.controls, to.Source...)
	}
	if count > 1 {
		var size [2]byte
		binary.NativeEndian.PutUint16(size[:], uint16(segment))
		o.controls = AppendControl(o.controls, unix.SOL_UDP, unix.UDP_SEGMENT, size[:])
	}
	o.messages, o.runs = append(o.messages, mmsghdr{}), append(o.runs, run{to, first, count})
	header := &o.messages[len(o.messages)-1].Msghdr
	to.address(header)
	header.Iov, header.Iovlen = &o.vectors[firstVector], uint64(len(o.vectors)-firstVector)
	if len(o.controls) > firstControl {
		header.Control, header.Controllen = &o.controls[firstControl], uint64(len(o.controls)-firstControl)
	}
	return next
}

func (to *Destination) address(header *unix.Msghdr) {
	if len(to.Address) > 0 && to.own == nil {
		header.Name, header.Namelen = &to.Address[0], uint32(len(to.Address))
	}
}
