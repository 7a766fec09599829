package stream

import (
	"fmt"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

const (
	// The kernel probes a connection that has been idle for keepIdle seconds, every keepInterval.
	keepIdle, keepInterval = 10, 5
	// maxSilence is how long a peer may leave the kernel's segments and probes unanswered.
	maxSilence = 30 * time.Second

	tcpRTOMaxMS = 44 // TCP_RTO_MAX_MS, of Linux 6.15
)

var errSilent = fmt.Errorf("the peer has answered nothing for %v", maxSilence)

func (c *Conn) isTCP() bool { return strings.HasPrefix(c.Face.RemoteURI, "tcp") }

func (c *Conn) tuneTCP(control plane.Exclusive) {
	poll.Tune(c.fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1)
	if poll.LocalAddr(c.fd).Addr().IsLoopback() {
		return // the kernel knows when that peer is gone
	}
	poll.Tune(c.fd, unix.SOL_SOCKET, unix.SO_KEEPALIVE, 1)
	poll.Tune(c.fd, unix.IPPROTO_TCP, unix.TCP_KEEPIDLE, keepIdle)
	poll.Tune(c.fd, unix.IPPROTO_TCP, unix.TCP_KEEPINTVL, keepInterval)
	poll.Tune(c.fd, unix.IPPROTO_TCP, tcpRTOMaxMS, 15_000) // so that a full window is probed that often
	c.watchdog = control.After(maxSilence, c.checkPeer)
}

// checkPeer does not leave this to TCP_USER_TIMEOUT, which starts afresh when an idle
// connection gets busy, and also ends one whose peer is there but has paused reading.
func (c *Conn) checkPeer(control plane.Exclusive) {
	info, err := unix.GetsockoptTCPInfo(c.fd, unix.IPPROTO_TCP, unix.TCP_INFO)
	if err != nil {
		return
	}
	silence := time.Duration(min(info.Last_ack_recv, info.Last_data_recv)) * time.Millisecond
	if silence >= maxSilence && (info.Retransmits > 0 || info.Probes > 1) {
		_ = unix.SetsockoptLinger(c.fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}) // the kernel need not go on trying
		c.fail(control, errSilent)
		return
	}
	c.watchdog = control.After(max(maxSilence-silence, time.Second), c.checkPeer)
}
