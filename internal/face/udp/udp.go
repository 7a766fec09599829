// Package udp is the transport for UDP unicast and multicast.
//
// The unicast faces of a listening address share its sockets, one for each
// worker, and each peer stays on one of them. A face that is busy or held up
// moves to a connected socket of its own; see package datagram.
package udp

import (
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

const socketBuffer = 4 << 20

// System is what all UDP faces share. Only the control plane changes it.
type System struct {
	Loops       poll.Loops
	Boxes       *datagram.Boxes
	OnDemand    *quota.Quota
	Defaults    face.Options // of on-demand and multicast faces
	MTU         int          // of a face that asks for none
	IdleTimeout time.Duration

	Channels []*Channel

	// strays are the faces that no channel lists: they have no address yet, or one that another face hears.
	strays    map[*Peer]struct{}
	keepAlive *plane.Timer

	readers       map[*reader]struct{}
	groups        map[*Group]struct{}
	pastOverflows uint64 // of sockets that have closed
}

// NewSystem returns a system with no channels.
func NewSystem(loops poll.Loops, boxes *datagram.Boxes, onDemand *quota.Quota) *System {
	return &System{Loops: loops, Boxes: boxes, OnDemand: onDemand,
		strays: map[*Peer]struct{}{}, readers: map[*reader]struct{}{}, groups: map[*Group]struct{}{}}
}

// Channel is a listening address.
type Channel struct {
	Local   netip.AddrPort
	system  *System
	readers []*reader // by worker
	sockets []*datagram.Shared
	peers   map[address]*Peer
	merges  bool // the kernel has GSO
}

// Listen opens a channel. With early, the host need not have the address yet.
func (s *System) Listen(local netip.AddrPort, early bool) error {
	// Without SO_REUSEPORT first: with it, another daemon's port would be shared, not refused.
	probe, err := bind(local, false, early)
	if err != nil {
		return err
	}
	ch := &Channel{Local: poll.LocalAddr(probe), system: s, peers: map[address]*Peer{}}
	ch.merges = poll.Tune(probe, unix.SOL_UDP, unix.UDP_SEGMENT, 0)
	_ = unix.Close(probe)
	for _, loop := range s.Loops {
		fd, err := bind(ch.Local, true, early)
		if err != nil {
			return err
		}
		r := &reader{Channel: ch, fd: fd, loop: loop}
		if err := r.start(); err != nil {
			return err
		}
		if local.Addr() == netip.IPv4Unspecified() {
			poll.Tune(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
		} else if local.Addr().IsUnspecified() {
			poll.Tune(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1)
		}
		ch.readers, ch.sockets = append(ch.readers, r), append(ch.sockets, datagram.Share(fd))
	}
	ch.steer()
	s.Channels = append(s.Channels, ch)
	return nil
}

func open(like netip.Addr) (int, error) {
	fd, err := poll.IPSocket(like, unix.SOCK_DGRAM)
	if err != nil {
		return -1, err
	}
	poll.GrowBuffers(fd, socketBuffer)
	// Like NFD, let IP fragment, so that a narrow path loses nothing.
	if like.Is4() {
		poll.Tune(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT)
		poll.Tune(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
	} else {
		poll.Tune(fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 0)
	}
	return fd, nil
}

// bind opens a unicast socket.
func bind(local netip.AddrPort, reusePort, early bool) (int, error) {
	fd, err := open(local.Addr())
	if err != nil {
		return -1, err
	}
	poll.Tune(fd, unix.SOL_UDP, unix.UDP_GRO, 1)
	if reusePort {
		poll.Tune(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1)
	}
	if early {
		poll.Tune(fd, unix.IPPROTO_IP, unix.IP_FREEBIND, 1)
	}
	if local.Addr().Is4() {
		poll.Tune(fd, unix.IPPROTO_IP, unix.IP_RECVERR, 1)
	} else {
		poll.Tune(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVERR, 1)
	}
	if err := unix.Bind(fd, poll.Sockaddr(local)); err != nil {
		_ = unix.Close(fd)
		return -1, fmt.Errorf("bind: %w", err)
	}
	return fd, nil
}

// URI is the channel's local address.
func (ch *Channel) URI() string { return face.IPURI("udp", ch.Local) }

// channelFor returns the channel that suits a peer best, or nil: the one at the
// address that the route to the peer starts from, or else one at every address.
func (s *System) channelFor(remote, source netip.Addr) (best *Channel) {
	bestFit := 0
	for _, ch := range s.Channels {
		local, fit := ch.Local.Addr(), 1
		switch {
		case local.Is4() != remote.Is4() || local.IsLoopback() && !remote.IsLoopback():
			continue
		case local == source:
			fit = 3
		case local.IsUnspecified():
			fit = 2
		}
		if fit > bestFit {
			best, bestFit = ch, fit
		}
	}
	return best
}

// CheckChannel returns an error if no channel could ever reach a peer.
func (s *System) CheckChannel(remote netip.Addr) error {
	if s.channelFor(remote, netip.Addr{}) == nil {
		return fmt.Errorf("no UDP channel can reach %s; see --listen or faces.udp.listen", remote)
	}
	return nil
}

// GiveTo makes the channels a user's, for a daemon that is to become it. Only their user's sockets can share their ports.
func (s *System) GiveTo(uid int) {
	for r := range s.readers {
		_ = unix.Fchown(r.fd, uid, -1) // if this is not permitted, neither is becoming that user
	}
}

// Overflows counts the datagrams that the kernel had no room for.
func (s *System) Overflows() uint64 {
	count := s.pastOverflows
	for r := range s.readers {
		count += uint64(datagram.Overflows(r.fd))
	}
	for g := range s.groups {
		count += uint64(datagram.Overflows(g.fd))
	}
	return count
}
