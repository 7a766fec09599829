package datagram

import (
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// Faces share sockets, and the kernel tells only how much of a whole socket's
// output waits. So while a socket has a queue, a face's datagrams are now and
// then sent on their own: if the queue does not grow by them, it is another face's.
type queueProbe struct {
	wanted atomic.Bool
	passed atomic.Int32 // probes in a row that left nothing in the queue
}

// passesToClear is more than one since the queue also shrinks during a probe.
const passesToClear = 3

func queuedBytes(socket int) int {
	size, _ := unix.IoctlGetInt(socket, unix.SIOCOUTQ)
	return size
}

// Backlog implements face.Queued.
func (to *Destination) Backlog() (size int) {
	for _, socket := range to.Sockets {
		size += queuedBytes(socket)
	}
	if size == 0 {
		return 0
	}
	to.probe.wanted.Store(true)
	if to.probe.passed.Load() >= passesToClear {
		return 0
	}
	return size
}

// sendProbe sends the messages built so far, which are all for one destination.
func (o *Outbox) sendProbe(socket int, to *Destination) {
	to.probe.wanted.Store(false)
	before := queuedBytes(socket)
	o.send(socket)
	if queuedBytes(socket) > before {
		to.probe.passed.Store(0)
	} else {
		to.probe.passed.Store(min(to.probe.passed.Load()+1, passesToClear))
	}
}
