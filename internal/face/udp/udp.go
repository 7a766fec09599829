// Package udp is the transport for UDP unicast and multicast.
//
// All unicast faces of a listening address share its sockets, one for each
// worker. The kernel spreads peers over them, and keeps each peer on one.
// A peer that crowds the others out gets a socket of its own.
package udp

import (
	"fmt"
	"math"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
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
	OnDemand    *face.Quota
	Defaults    face.Options // of on-demand and multicast faces
	MTU         int
	IdleTimeout time.Duration

	ownSockets    int
	groups        []*group
	pastOverflows uint64 // of groups that have closed
}

// Channel is a listening address.
type Channel struct {
	Local   netip.AddrPort
	system  *System
	sockets []int
	peers   map[address]*peer
	merges  bool // the kernel has GSO

	pastOverflows uint64 // of sockets that have closed
}

type peer struct {
	datagram.Destination
	channel  *Channel
	address  address
	onDemand bool
	own      *reader // nil while it uses the shared sockets
}

// Listen opens a channel.
func (s *System) Listen(local netip.AddrPort) (*Channel, error) {
	// Without SO_REUSEPORT first: with it, another daemon's port would be shared, not refused.
	probe, err := bind(local, local, false)
	if err != nil {
		return nil, err
	}
	ch := &Channel{Local: poll.LocalAddr(probe), system: s, peers: map[address]*peer{}}
	ch.merges = poll.Tune(probe, unix.SOL_UDP, unix.UDP_SEGMENT, 0)
	_ = unix.Close(probe)
	for _, loop := range s.Loops {
		fd, err := bind(ch.Local, ch.Local, true)
		if err == nil {
			err = loop.Add(fd, &reader{Channel: ch, fd: fd, loop: loop})
		}
		if err != nil {
			return nil, err
		}
		ch.sockets = append(ch.sockets, fd)
	}
	return ch, nil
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

// bind opens a socket of the channel that listens at an address.
func bind(local, channel netip.AddrPort, shared bool) (int, error) {
	fd, err := open(local.Addr())
	if err != nil {
		return -1, err
	}
	poll.Tune(fd, unix.SOL_UDP, unix.UDP_GRO, 1)
	if shared {
		poll.Tune(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1)
	}
	if channel.Addr() == netip.IPv4Unspecified() {
		poll.Tune(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
	} else if channel.Addr().IsUnspecified() {
		poll.Tune(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1)
	}
	if err := unix.Bind(fd, poll.Sockaddr(local)); err != nil {
		_ = unix.Close(fd)
		return -1, fmt.Errorf("bind: %w", err)
	}
	return fd, nil
}

// URI is the channel's local address.
func (ch *Channel) URI() string { return face.IPURI("udp", ch.Local) }

// Overflows counts the datagrams that the kernel had no room for.
func (ch *Channel) Overflows() (count uint64) {
	for _, fd := range ch.sockets {
		count += uint64(datagram.Overflows(fd))
	}
	for _, p := range ch.peers {
		if p.own != nil {
			count += uint64(datagram.Overflows(p.own.fd))
		}
	}
	return count + ch.pastOverflows
}

// Find returns the face to a peer, or nil.
func (ch *Channel) Find(remote netip.AddrPort) *face.Face {
	if p := ch.peers[addressOf(remote)]; p != nil {
		return p.Face
	}
	return nil
}

// Connect opens a face to a peer that has none. An on-demand one needs room in the quota, or is nil.
func (ch *Channel) Connect(c plane.Exclusive, remote netip.AddrPort, options face.Options) *face.Face {
	return ch.connect(c, addressOf(remote), options)
}

func (ch *Channel) connect(c plane.Exclusive, remote address, options face.Options) *face.Face {
	s := ch.system
	p := &peer{channel: ch, address: remote, onDemand: options.Persistency == face.OnDemand}
	if p.onDemand {
		if !s.OnDemand.Admits(remote.owner()) {
			return nil
		}
		s.OnDemand.Take(remote.owner())
	}
	p.Face = &face.Face{RemoteURI: face.IPURI("udp", remote.zoned()), LocalURI: ch.URI(), Transport: p,
		Options: options, LinkMTU: s.MTU, IdleTimeout: s.IdleTimeout}
	p.Sockets, p.Address = ch.sockets, p.address[:]
	if ch.merges {
		p.MaxSegment.Store(math.MaxUint16)
	}
	s.Boxes.Prepare(&p.Destination)
	ch.peers[remote] = p
	c.AddFace(p.Face)
	return p.Face
}

func (a *address) owner() face.Owner { return face.HostOwner(a.addrPort().Addr()) }

func (p *peer) Send(worker int, head, body []byte) drop.Reason {
	p.channel.system.Boxes.Out[worker].Add(&p.Destination, nil, head, body)
	return drop.None
}

func (p *peer) Close() {
	if p.own != nil {
		p.own.close()
	}
	delete(p.channel.peers, p.address)
	if p.onDemand {
		p.channel.system.OnDemand.Release(p.address.owner())
	}
}
