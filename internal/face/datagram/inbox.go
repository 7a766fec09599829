package datagram

import (
	"golang.org/x/sys/unix"
)

const (
	// BatchSize is the most messages of one read.
	BatchSize = 64
	// A message may be 64 KiB of merged datagrams. The odd size keeps the
	// buffers' first lines out of each other's cache sets.
	messageSize = 1<<16 + 17*64
	controlSize = 112
)

// Inbox is a worker's memory for receiving. Pages that no datagram reaches are never touched.
type Inbox struct {
	messages [BatchSize]mmsghdr
	vectors  [BatchSize]unix.Iovec
	senders  [BatchSize][unix.SizeofSockaddrInet6]byte
	controls [BatchSize][controlSize]byte
	buffer   []byte
	used     int
}

// NewInbox returns an empty inbox.
func NewInbox() *Inbox {
	in := &Inbox{buffer: make([]byte, BatchSize*messageSize), used: BatchSize}
	for i := range in.messages {
		in.vectors[i] = unix.Iovec{Base: &in.buffer[i*messageSize], Len: messageSize}
		in.messages[i].Msghdr = unix.Msghdr{Name: &in.senders[i][0], Iov: &in.vectors[i], Iovlen: 1, Control: &in.controls[i][0]}
	}
	return in
}

// Read takes a batch from a socket and returns how many messages it has. An
// error on a datagram socket concerns an earlier send, and reading it clears it.
func (in *Inbox) Read(fd int) int { return in.ReadAtMost(fd, BatchSize) }

// ReadAtMost is Read for a smaller batch.
func (in *Inbox) ReadAtMost(fd, count int) int { return in.read(fd, count, 0) }

// ReadErrors takes a batch from a socket's error queue. Each message's sender is the destination that failed.
func (in *Inbox) ReadErrors(fd int) int { return in.read(fd, BatchSize, unix.MSG_ERRQUEUE) }

func (in *Inbox) read(fd, count int, flags uintptr) int {
	for i := range in.used {
		in.messages[i].Namelen, in.messages[i].Controllen = unix.SizeofSockaddrInet6, controlSize
	}
	n, errno := recvmmsg(fd, in.messages[:count], flags)
	in.used = n
	if errno != 0 {
		in.used = 0
	}
	return in.used
}

// Message returns message i with its sender's socket address and its control messages.
func (in *Inbox) Message(i int) (payload, sender, control []byte) {
	m := &in.messages[i]
	return in.buffer[i*messageSize:][:m.size], in.senders[i][:m.Namelen], in.controls[i][:m.Controllen]
}
