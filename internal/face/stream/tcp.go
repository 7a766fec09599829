package stream

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
)

// NewTCPFace describes a face to a peer. Loopback is local, but never privileged: TCP carries no credentials.
func NewTCPFace(remote netip.AddrPort, options face.Options) *face.Face {
	unbound := netip.IPv6Unspecified()
	if remote.Addr().Is4() {
		unbound = netip.IPv4Unspecified()
	}
	return &face.Face{RemoteURI: face.IPURI("tcp", remote), LocalURI: face.IPURI("tcp", netip.AddrPortFrom(unbound, 0)),
		Options: options, Local: remote.Addr().IsLoopback()}
}

// AttachTCP is Attach for a connection that this daemon made.
func (c *Conn) AttachTCP(fd int) error {
	adoptTCP(c.Face, fd)
	return c.Attach(fd)
}

func adoptTCP(f *face.Face, fd int) {
	f.LocalURI = face.IPURI("tcp", poll.LocalAddr(fd))
	poll.Tune(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1)
	// A peer that vanishes is noticed within a few minutes.
	poll.Tune(fd, unix.SOL_SOCKET, unix.SO_KEEPALIVE, 1)
	poll.Tune(fd, unix.IPPROTO_TCP, unix.TCP_KEEPIDLE, 60)
	poll.Tune(fd, unix.IPPROTO_TCP, unix.TCP_KEEPINTVL, 10)
}
