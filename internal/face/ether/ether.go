// Package ether is the transport for raw Ethernet, unicast and multicast.
package ether

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

// EtherType is NDN's.
const EtherType = 0x8624

const (
	headerSize = 14
	// minPayload is Ethernet's. Virtual links do not pad, and NFD drops shorter frames.
	minPayload = 46
)

// System is what all Ethernet faces share. Only the control plane changes it.
type System struct {
	Loops       poll.Loops
	Boxes       *datagram.Boxes
	OnDemand    *quota.Quota
	Defaults    face.Options // of on-demand and multicast faces
	IdleTimeout time.Duration
	MaxRings    int

	Multicast bool
	Group     [6]byte
	LinkType  face.LinkType // of multicast faces
	// Mark tags this daemon's frames on a veth whose other end it also reads, so that it does
	// not hear them there. They go no further than that end, so no routing rule meets the mark.
	Mark uint32

	senders map[[6]byte]int // counts the attached ports that have each address, but for those that mark
	rings   int             // in use, or being made
}

// Port is the faces of one interface name. It outlives the interface while it has faces that wait for it.
type Port struct {
	system        *System
	device        face.Interface
	receiver      *receiver // nil while the interface is gone
	shared        []*datagram.Shared
	peers         map[[6]byte]*peer // the multicast face too, under its group
	absence       string            // why the port is not attached
	pastOverflows uint64            // of sockets that have closed
}

// NewPort returns a port that has no interface yet.
func (s *System) NewPort(name string) *Port {
	if s.senders == nil {
		s.senders = map[[6]byte]int{}
	}
	return &Port{system: s, device: face.Interface{Name: name, MTU: 1500}, peers: map[[6]byte]*peer{}}
}

// Attach takes over the socket that Open made for the port's interface. Call Update next.
func (p *Port) Attach(fd int, device face.Interface) (err error) {
	p.receiver, err = p.newReceiver(fd, device.Index)
	if err == nil {
		p.device, p.shared = device, []*datagram.Shared{datagram.Share(fd)}
		p.countSender(1)
	}
	return err
}

func (p *Port) countSender(change int) {
	if senders := p.system.senders; p.device.Twin == 0 {
		senders[p.device.MAC] += change
		if senders[p.device.MAC] == 0 {
			delete(senders, p.device.MAC)
		}
	}
}

// Update follows an attached interface's state. Its Twin must be 0 unless the daemon reads that too.
func (p *Port) Update(c plane.Exclusive, device face.Interface) {
	p.countSender(-1)
	p.device = device
	p.countSender(1)
	p.mark(p.receiver.socket)

	s := p.system
	switch group := p.peers[s.Group]; {
	case group == nil && p.hasGroup():
		options := s.Defaults
		options.Persistency = face.Permanent
		p.Connect(c, s.Group, options)
	case group != nil && !p.hasGroup() && !group.Face.Configured:
		c.CloseFace(group.Face)
	}
	for _, peer := range p.sortedPeers() {
		peer.follow(c)
	}
}

func (p *Port) hasGroup() bool { return p.system.Multicast && p.device.Multicast }

func (p *Port) mark(fd int) {
	mark := 0
	if p.device.Twin != 0 {
		mark = int(p.system.Mark)
	}
	poll.Tune(fd, unix.SOL_SOCKET, unix.SO_MARK, mark)
}

func (p *Port) sortedPeers() []*peer {
	return slices.SortedFunc(maps.Values(p.peers), func(a, b *peer) int { return cmp.Compare(a.Face.ID, b.Face.ID) })
}

// Detach follows the interface's removal, or tells a port that has none why. Permanent unicast
// faces and a configured multicast face stay, down, for its return.
func (p *Port) Detach(c plane.Exclusive, why string) {
	p.absence = why
	if p.Attached() {
		p.system.Boxes.Out[c.WorkerIndex()].Flush()
		p.receiver.close()
		p.receiver = nil
		p.countSender(-1)
	}
	for _, peer := range p.sortedPeers() {
		if f := peer.Face; f.Persistency == face.Permanent && (f.LinkType == face.PointToPoint || f.Configured) {
			peer.follow(c)
		} else {
			c.CloseFace(f)
		}
	}
}

// Attached reports whether the interface exists.
func (p *Port) Attached() bool { return p.receiver != nil }

// Unused reports whether the port can be forgotten.
func (p *Port) Unused() bool { return !p.Attached() && len(p.peers) == 0 }

// URI is the port's local address.
func (p *Port) URI() string { return "dev://" + p.device.Name }

// Overflows counts the frames that the kernel had no room for.
func (p *Port) Overflows() uint64 {
	if !p.Attached() {
		return p.pastOverflows
	}
	return p.pastOverflows + p.receiver.overflows()
}

// Find returns the face to a peer or to the group, or nil.
func (p *Port) Find(remote [6]byte) *face.Face {
	if peer := p.peers[remote]; peer != nil {
		return peer.Face
	}
	return nil
}

// receive ignores the daemon's own frames, which come back when two of its interfaces are on one switch.
func (p *Port) receive(w poll.Worker, frame []byte) {
	if len(frame) < headerSize {
		w.Drop(nil, drop.MalformedFrame)
		return
	}
	to, from, payload := [6]byte(frame), [6]byte(frame[6:]), frame[headerSize:]
	switch {
	case from == p.device.MAC || from[0]&1 != 0: // our own, reflected; or nobody's
	case to == p.device.MAC:
		if peer := p.peers[from]; peer != nil {
			w.Queue(peer.Face, face.Endpoint{}, payload)
		} else if f := p.accept(w, from, payload); f != nil {
			w.Queue(f, face.Endpoint{}, payload)
		}
	case to == p.system.Group && p.peers[to] != nil && p.hasGroup() && p.system.senders[from] == 0:
		w.Queue(p.peers[to].Face, face.Endpoint{MAC: from}, payload)
	}
}

func (p *Port) accept(w poll.Worker, from [6]byte, payload []byte) *face.Face {
	if p.system.senders[from] > 0 {
		return nil
	}
	if reason := face.Screen(p.system.OnDemand, quota.Station(p.device.Name, from), payload); reason != drop.None {
		w.Drop(nil, reason)
		return nil
	}
	w.Exclusive(func(c plane.Exclusive) {
		if !p.Attached() {
			c.Drop(nil, drop.FaceDown)
		} else if p.peers[from] == nil && p.Connect(c, from, p.system.Defaults) == nil {
			c.Drop(nil, drop.FaceLimit) // another worker took the last place
		}
	})
	return p.Find(from)
}
