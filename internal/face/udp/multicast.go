package udp

import (
	"errors"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

// group is the multicast face of one interface and address family.
type group struct {
	datagram.Destination
	system  *System
	loop    *poll.Loop
	address address
	turn    datagram.Turn
}

// Join opens a multicast face on an interface that has the given local address.
func (s *System) Join(c plane.Exclusive, at netip.AddrPort, device face.Interface, local netip.Addr, linkType face.LinkType) (*face.Face, error) {
	at = netip.AddrPortFrom(at.Addr().WithZone(device.Name), at.Port())
	fd, err := open(at.Addr())
	if err != nil {
		return nil, err
	}
	g := &group{system: s, loop: s.Loops.Quietest(), address: addressOf(at)}
	poll.Tune(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	if err = errors.Join(subscribe(fd, at.Addr(), device.Index), unix.Bind(fd, poll.Sockaddr(at))); err == nil {
		err = g.loop.Add(fd, g)
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	g.Face = &face.Face{RemoteURI: face.IPURI("udp", at), LocalURI: face.IPURI("udp", netip.AddrPortFrom(local, at.Port())),
		Transport: g, Options: s.Defaults, LinkType: linkType, LinkMTU: s.MTU, Interface: device.Name}
	g.Face.Persistency = face.Permanent
	g.Sockets, g.Address = []int{fd}, g.address[:]
	s.Boxes.Prepare(&g.Destination)
	s.groups = append(s.groups, g)
	c.AddFace(g.Face)
	return g.Face, nil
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

func (g *group) Ready(w poll.Worker, _ bool) {
	g.turn.Take(w, func(most int) int { return g.read(w, most) })
}

func (g *group) read(w poll.Worker, most int) int {
	if g.Face.Faults&face.Closed != 0 {
		return 0
	}
	inbox := g.system.Boxes.In[w.WorkerIndex()]
	count := inbox.ReadAtMost(g.Sockets[0], most)
	for i := range count {
		payload, sender, _ := inbox.Message(i)
		from := receivedAddress(sender)
		w.Queue(g.Face, face.Endpoint{IP: from.addrPort()}, payload)
	}
	return count
}

func (g *group) Send(worker int, head, body []byte) drop.Reason {
	g.system.Boxes.Out[worker].Add(&g.Destination, nil, head, body)
	return drop.None
}

func (g *group) Close() {
	g.system.pastOverflows += uint64(datagram.Overflows(g.Sockets[0]))
	g.system.groups = slices.DeleteFunc(g.system.groups, func(other *group) bool { return other == g })
	g.loop.Remove(g.Sockets[0])
}

// GroupOverflows counts the multicast datagrams that the kernel had no room for.
func (s *System) GroupOverflows() uint64 {
	count := s.pastOverflows
	for _, g := range s.groups {
		count += uint64(datagram.Overflows(g.Sockets[0]))
	}
	return count
}
