package datagram

import (
	"encoding/binary"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
)

// Destination is where a face's datagrams go. Its plain fields change only on the control plane.
type Destination struct {
	Face    *face.Face
	Sockets []int  // a worker uses the one at its index, modulo their number
	Address []byte // a raw socket address; nil if the socket is bound to its one destination
	MinSize int    // shorter frames are padded

	// Source, unless nil, is a control message that sets the address to send from.
	Source atomic.Pointer[[]byte]
	// MaxSegment is the largest datagram that may be merged with others (GSO). It
	// falls when the path refuses a merged message.
	MaxSegment atomic.Int32

	queues []queue // by worker
	probe  queueProbe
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
	destinations []*Destination

	messages []mmsghdr
	runs     []run
	vectors  []unix.Iovec
	controls []byte
}

type queuedFrame struct{ start, size, next int32 }

// run is the frames of one message: count of them, from position first.
type run struct {
	to           *Destination
	first, count int32
}

// Boxes are every worker's inbox and outbox.
type Boxes struct {
	In  []*Inbox
	Out []*Outbox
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
func (b *Boxes) Prepare(to *Destination) { to.queues = make([]queue, len(b.Out)) }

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

	o.frames = append(o.frames, queuedFrame{start: int32(start), size: int32(size)})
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
	socket := -1
	for _, to := range o.destinations {
		probe := to.probe.wanted.Load()
		if next := to.Sockets[o.worker%len(to.Sockets)]; next != socket || probe {
			o.send(socket)
			socket = next
		}
		maxSegment := to.MaxSegment.Load()
		for position := to.queues[o.worker].first; position != 0; {
			position = o.addMessage(to, position, maxSegment)
		}
		to.queues[o.worker].first = 0
		if probe {
			o.sendProbe(socket, to)
		}
	}
	o.send(socket)
	clear(o.destinations)
	o.buffer, o.frames, o.destinations = o.buffer[:0], o.frames[:0], o.destinations[:0]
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
	if source := to.Source.Load(); source != nil {
		o.controls = append(o.controls, *source...)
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
	if len(to.Address) > 0 {
		header.Name, header.Namelen = &to.Address[0], uint32(len(to.Address))
	}
}

// send sends the messages built so far. One that fails costs only itself.
func (o *Outbox) send(socket int) {
	for i := 0; i < len(o.messages); {
		n, errno := sendmmsg(socket, o.messages[i:])
		if errno != 0 {
			o.recover(socket, o.runs[i], errno)
			n = 1
		}
		i += n
	}
	o.messages, o.runs, o.vectors, o.controls = o.messages[:0], o.runs[:0], o.vectors[:0], o.controls[:0]
}

// recover resends a refused message frame by frame, if merging may have been the cause.
func (o *Outbox) recover(socket int, r run, errno unix.Errno) {
	unmerge := r.count > 1 && (errno == unix.EIO || errno == unix.EINVAL || errno == unix.EMSGSIZE)
	position := r.first
	for i := range r.count {
		frame := o.frames[position-1]
		position = frame.next
		result := errno
		if unmerge {
			result = sendOne(socket, r.to, o.buffer[frame.start:][:frame.size])
		}
		if result != 0 {
			o.fail(r.to, result)
		} else if i == 0 && errno == unix.EIO { // the device cannot do it at any size
			r.to.MaxSegment.Store(0)
		} else if i == 0 {
			r.to.MaxSegment.Store(min(r.to.MaxSegment.Load(), frame.size-1))
		}
	}
}

func sendOne(socket int, to *Destination, frame []byte) unix.Errno {
	vector := unix.Iovec{Base: &frame[0], Len: uint64(len(frame))}
	message := [1]mmsghdr{{Msghdr: unix.Msghdr{Iov: &vector, Iovlen: 1}}}
	to.address(&message[0].Msghdr)
	if source := to.Source.Load(); source != nil {
		message[0].Control, message[0].Controllen = &(*source)[0], uint64(len(*source))
	}
	_, errno := sendmmsg(socket, message[:])
	return errno
}

func (o *Outbox) fail(to *Destination, errno unix.Errno) {
	switch errno {
	case unix.EAGAIN, unix.ENOBUFS:
		o.dropped(to.Face, drop.SendQueueFull)
	case unix.EMSGSIZE:
		o.dropped(to.Face, drop.OverMTU)
	default:
		to.Source.Store(nil) // that address may be gone; the peer's next datagram brings a current one
		o.dropped(to.Face, drop.SendError)
	}
}
