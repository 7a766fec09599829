package udp

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

// Group is the multicast face of one interface and address family.
type Group struct {
	datagram.Destination
	system  *System
	fd      int
	loop    *poll.Loop
	at      netip.AddrPort
	address address
	turn    datagram.Turn
}

// OpenGroup joins a group on an interface. The kernel may sleep, so call it away from the workers, and then Start.
func (s *System) OpenGroup(at netip.AddrPort, device face.Interface) (*Group, error) {
	at = netip.AddrPortFrom(at.Addr().WithZone(device.Name), at.Port())
	fd, err := open(at.Addr())
	if err != nil {
		return nil, err
	}
	poll.Tune(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	if err := errors.Join(subscribe(fd, at.Addr(), device.Index), unix.Bind(fd, poll.Sockaddr(at))); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	g := &Group{system: s, fd: fd, at: at, address: addressOf(at)}
	g.Face = &face.Face{RemoteURI: face.IPURI("udp", at), Transport: g, Interface: device.Name, Owner: quota.Link(device.Name)}
	g.Shared, g.Address = []*datagram.Shared{datagram.Share(fd)}, g.address[:]
	return g, nil
}

// Start opens the face, on an interface that has the given local address.
func (g *Group) Start(c plane.Exclusive, local netip.Addr, linkType face.LinkType) error {
	s, f := g.system, g.Face
	g.loop = s.Loops.Quietest()
	if err := g.loop.Add(g.fd, g); err != nil {
		poll.CloseLater(g.fd)
		return err
	}
	f.Options, f.LinkType, f.LinkMTU = s.Defaults, linkType, s.MTU
	f.Persistency = face.Permanent
	g.SetLocal(local)
	s.Boxes.Prepare(&g.Destination)
	s.groups[g] = struct{}{}
	c.AddFace(f)
	return nil
}

// SetLocal shows the interface's present address as the face's.
func (g *Group) SetLocal(local netip.Addr) {
	g.Face.LocalURI = face.IPURI("udp", netip.AddrPortFrom(local, g.at.Port()))
}

// subscribe ties the socket to the group on one interface, and keeps its own datagrams from it.
func subscribe(fd int, to netip.Addr, index int) error {
	poll.Tune(fd, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, index)
	if to.Is4() {
		request := &unix.IPMreqn{Multiaddr: to.As4(), Ifindex: int32(index)}
		return errors.Join(
			unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, request),
			unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_IF, request),
			unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_LOOP, 0))
	}
	return errors.Join(
		unix.SetsockoptIPv6Mreq(fd, unix.IPPROTO_IPV6, unix.IPV6_JOIN_GROUP, &unix.IPv6Mreq{Multiaddr: to.As16(), Interface: uint32(index)}),
		unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_IF, index),
		unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_LOOP, 0))
}

// Ready implements poll.Handler.
func (g *Group) Ready(w poll.Worker, _ bool) {
	g.turn.Take(w, func(most int) int { return g.read(w, most) })
}

func (g *Group) read(w poll.Worker, most int) int {
	if g.Face.Faults&face.Closed != 0 {
		return 0
	}
	inbox := g.system.Boxes.In[w.WorkerIndex()]
	count := inbox.ReadAtMost(g.fd, most)
	for i := range count {
		payload, sender, _ := inbox.Message(i)
		from := receivedAddress(sender)
		w.Queue(g.Face, face.Endpoint{IP: from.addrPort()}, payload)
	}
	return count
}

// Send implements face.Transport.
func (g *Group) Send(worker int, head, body []byte) drop.Reason {
	g.system.Boxes.Out[worker].Add(&g.Destination, nil, head, body)
	return drop.None
}

// Close implements face.Transport.
func (g *Group) Close() {
	g.system.pastOverflows += uint64(datagram.Overflows(g.fd))
	delete(g.system.groups, g)
	g.loop.Forget(g.fd)
	poll.CloseLater(g.fd)
}
