package ether

import (
	"encoding/binary"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

// peer is the transport of one face, unicast or multicast.
type peer struct {
	datagram.Destination
	port     *Port
	header   [headerSize]byte
	onDemand face.Place
}

// Connect opens a face to a peer that has none. An on-demand one needs room in the quota, or is nil.
func (p *Port) Connect(c plane.Exclusive, remote [6]byte, options face.Options) *face.Face {
	s, name := p.system, p.device.Name
	peer := &peer{port: p}
	f := &face.Face{RemoteURI: face.EtherURI(remote), LocalURI: p.URI(), Transport: peer, Options: options,
		Interface: name, Owner: quota.Station(name, remote), IdleTimeout: s.IdleTimeout, LinkMTU: p.device.MTU}
	if remote == s.Group {
		f.LinkType, f.Owner, f.IdleTimeout = s.LinkType, quota.Link(name), 0
		f.Configured = !p.Attached() || !p.hasGroup() // or it would not be asked for
	}
	f.SettleOwner()
	if options.Persistency == face.OnDemand {
		if !s.OnDemand.Admits(f.Owner, 0) {
			return nil
		}
		peer.onDemand = face.TakePlace(s.OnDemand, f.Owner)
	}
	copy(peer.header[:], remote[:])
	binary.BigEndian.PutUint16(peer.header[12:], EtherType)
	peer.Face, peer.Tenant, peer.MinSize = f, peer, headerSize+minPayload
	s.Boxes.Prepare(&peer.Destination)
	p.peers[remote] = peer
	if peer.problem() != "" {
		f.Faults = face.NoCarrier
	}
	peer.copyDevice()
	c.AddFace(f)
	plane.SetProblem(c, f, face.NoCarrier, peer.problem())
	return f
}

func (p *peer) problem() string {
	switch port := p.port; {
	case !port.Attached():
		return port.absence
	case p.Face.LinkType != face.PointToPoint && !port.hasGroup():
		return "multicast is off on " + port.device.Name
	case !port.device.Running:
		return port.device.Name + " is down, or has no carrier"
	}
	return ""
}

func (p *peer) copyDevice() {
	copy(p.header[6:], p.port.device.MAC[:])
	p.Shared, p.Face.LinkMTU = p.port.shared, p.port.device.MTU
}

// follow brings the face in line with its interface.
func (p *peer) follow(c plane.Exclusive) {
	p.Rejoin(c)
	p.copyDevice()
	plane.SetProblem(c, p.Face, face.NoCarrier, p.problem())
}

func (p *peer) Send(worker int, head, body []byte) drop.Reason {
	if !p.port.Attached() {
		return drop.FaceDown
	}
	p.port.system.Boxes.Out[worker].Add(&p.Destination, p.header[:], head, body)
	return drop.None
}

func (p *peer) Close() {
	if fd, had := p.Vacate(); had {
		poll.CloseLater(fd)
	}
	delete(p.port.peers, [6]byte(p.header[:]))
	p.onDemand.Release()
}

// OpenOwn implements datagram.Tenant. The socket has no protocol, so it only sends.
func (p *peer) OpenOwn() (int, error) {
	fd, err := poll.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
	if err != nil {
		return -1, err
	}
	p.port.mark(fd)
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Ifindex: p.port.device.Index}); err != nil {
		poll.CloseLater(fd)
		return -1, err
	}
	return fd, nil
}

func (*peer) CloseOwn(_ plane.Exclusive, fd int) { poll.CloseLater(fd) }

// SendFailed leaves it to netlink to tell what has become of the interface.
func (*peer) SendFailed(plane.Exclusive) {}
