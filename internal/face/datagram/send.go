package datagram

import (
	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
)

// send sends the messages built so far. One that fails costs only itself.
func (o *Outbox) send(socket int) {
	for i := 0; i < len(o.messages); {
		n, errno := sendPastErrors(socket, o.messages[i:])
		if errno != 0 {
			o.recover(socket, o.runs[i], errno)
			n = 1
		}
		i += n
	}
	o.messages, o.runs, o.vectors, o.controls = o.messages[:0], o.runs[:0], o.vectors[:0], o.controls[:0]
}

// sendPastErrors tries again, since an ICMP error about any peer fails a socket's next call.
func sendPastErrors(socket int, messages []mmsghdr) (sent int, errno unix.Errno) {
	const tries = 3
	for range tries {
		sent, errno = sendmmsg(socket, messages)
		if errno == 0 || errno == unix.EAGAIN || errno == unix.ENOBUFS {
			break
		}
	}
	return sent, errno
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
	if len(to.Source) > 0 && to.own == nil {
		message[0].Control, message[0].Controllen = &to.Source[0], uint64(len(to.Source))
	}
	_, errno := sendPastErrors(socket, message[:])
	return errno
}

func (o *Outbox) fail(to *Destination, errno unix.Errno) {
	switch errno {
	case unix.EAGAIN, unix.ENOBUFS:
		o.dropped(to.Face, drop.SendQueueFull)
	case unix.EMSGSIZE:
		o.dropped(to.Face, drop.OverMTU)
	default:
		o.dropped(to.Face, drop.SendError)
		if to.Tenant != nil && !to.sendFailed.made.Load() {
			to.sendFailed.post(to.boxes, to.Tenant.SendFailed)
		}
	}
}
