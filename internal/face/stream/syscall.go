package stream

import (
	"unsafe" // x/sys allocates for a gathered write, and has no SO_PEERGROUPS

	"golang.org/x/sys/unix"
)

// read never blocks, so the Go scheduler need not hear of it.
func read(fd int, buffer []byte) (int, error) {
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(fd), uintptr(unsafe.Pointer(&buffer[0])), uintptr(len(buffer)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// writeTo writes until the queue is empty or the socket is full.
func (q *sendQueue) writeTo(fd int) error {
	var vectors [32]unix.Iovec
	for q.size > 0 {
		count, total := 0, 0
		for c, start := q.first, q.start; total < q.size && count < len(vectors); c, start = c.next, 0 {
			size := min(chunkSize-start, q.size-total)
			vectors[count] = unix.Iovec{Base: &c.data[start], Len: uint64(size)}
			count, total = count+1, total+size
		}
		message := unix.Msghdr{Iov: &vectors[0], Iovlen: uint64(count)}
		n, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&message)), unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
		if errno != 0 {
			return errno
		}
		q.consume(int(n))
		if int(n) < total {
			break
		}
	}
	return nil
}

// peerGroups returns the supplementary groups that a Unix socket's peer had when it connected.
func peerGroups(fd int) []uint32 {
	for size, tries := uint32(256), 0; tries < 2; tries++ { // a refusal says what size is needed
		groups := make([]uint32, size/4)
		_, _, errno := unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.SOL_SOCKET, unix.SO_PEERGROUPS,
			uintptr(unsafe.Pointer(&groups[0])), uintptr(unsafe.Pointer(&size)), 0)
		if errno == 0 {
			return groups[:size/4]
		}
	}
	return nil
}
