package stream

import "golang.org/x/sys/unix"

// Backlog implements face.Queued. It counts what the kernel has yet to send
// (TCP) or the peer has yet to read (Unix), and what did not fit in the kernel.
func (c *Conn) Backlog() int {
	c.lock.Lock()
	defer c.lock.Unlock()
	request := uint(unix.SIOCOUTQ)
	if c.isTCP() {
		request = unix.SIOCOUTQNSD // bytes in flight are no queue
	}
	queued, _ := unix.IoctlGetInt(c.fd, request)
	if c.blocked {
		queued += c.output.size
	}
	return queued
}
