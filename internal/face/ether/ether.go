// Package ether is the transport for raw Ethernet, unicast and multicast.
package ether

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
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
	OnDemand    *face.Quota
	Defaults    face.Options // of on-demand and multicast faces
	IdleTimeout time.Duration

	Multicast bool
	Group     [6]byte
	LinkType  face.LinkType // of multicast faces
	// Mark tags this daemon's frames, so that it does not hear them on the other
	// end of a virtual link in the same network namespace.
	Mark uint32

	rings int // in use, or being made
}

// Port is the faces of one interface name. It outlives the interface while it has permanent faces.
type Port struct {
	system        *System
	device        face.Interface
	receiver      *receiver         // nil while the interface is gone
	peers         map[[6]byte]*peer // the multicast face too, under its group
	pastOverflows uint64            // of sockets that have closed
}

type peer struct {
	datagram.Destination
	port     *Port
	header   [headerSize]byte
	onDemand bool
}

// NewPort returns a port that Update will attach to an interface.
func (s *System) NewPort() *Port { return &Port{system: s, peers: map[[6]byte]*peer{}} }

// Update follows the interface's state, opening a socket if it is new.
func (p *Port) Update(c plane.Exclusive, device face.Interface) error {
	if device.Index != p.device.Index {
		p.Detach(c)
	}
	p.device = device
	if !p.Attached() {
		var err error
		p.receiver, err = p.newReceiver(device.Index)
		if err != nil {
			return err
		}
	}
	if s := p.system; s.Multicast && device.Multicast && p.peers[s.Group] == nil {
		options := s.Defaults
		options.Persistency = face.Permanent
		p.Connect(c, s.Group, options)
	}
	for _, peer := range p.sortedPeers() {
		peer.follow()
		c.SetFault(peer.Face, face.NoCarrier, !device.Running)
	}
	return nil
}

func (p *Port) sortedPeers() []*peer {
	return slices.SortedFunc(maps.Values(p.peers), func(a, b *peer) int { return cmp.Compare(a.Face.ID, b.Face.ID) })
}

// Detach follows the interface's removal. Permanent unicast faces stay, down, for its return.
func (p *Port) Detach(c plane.Exclusive) {
	if !p.Attached() {
		return
	}
	p.device.Running = false
	for _, peer := range p.sortedPeers() {
		if peer.Face.Persistency == face.Permanent && peer.Face.LinkType == face.PointToPoint {
			c.SetFault(peer.Face, face.NoCarrier, true)
		} else {
			c.CloseFace(peer.Face)
		}
	}
	p.system.Boxes.Out[c.WorkerIndex()].Flush()
	p.receiver.close()
	p.receiver = nil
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

// Connect opens a face to a peer that has none. An on-demand one needs room in the quota, or is nil.
func (p *Port) Connect(c plane.Exclusive, remote [6]byte, options face.Options) *face.Face {
	s := p.system
	peer := &peer{port: p, onDemand: options.Persistency == face.OnDemand}
	if peer.onDemand {
		if !s.OnDemand.Admits(p.owner()) {
			return nil
		}
		s.OnDemand.Take(p.owner())
	}
	peer.Face = &face.Face{RemoteURI: face.EtherURI(remote), LocalURI: p.URI(), Transport: peer,
		Options: options, Interface: p.device.Name, IdleTimeout: s.IdleTimeout}
	if remote == s.Group {
		peer.Face.LinkType, peer.Face.IdleTimeout = s.LinkType, 0
	}
	if !p.device.Running {
		peer.Face.Faults = face.NoCarrier
	}
	copy(peer.header[:], remote[:])
	binary.BigEndian.PutUint16(peer.header[12:], EtherType)
	peer.MinSize = headerSize + minPayload
	peer.follow()
	s.Boxes.Prepare(&peer.Destination)
	p.peers[remote] = peer
	c.AddFace(peer.Face)
	return peer.Face
}

// owner is the whole link, since a peer can make up MAC addresses.
func (p *Port) owner() face.Owner { return face.Owner{Interface: p.device.Name} }

// follow copies what the face needs of its interface's state.
func (p *peer) follow() {
	device := &p.port.device
	copy(p.header[6:], device.MAC[:])
	socket := -1
	if p.port.Attached() {
		socket = p.port.receiver.socket
	}
	p.Sockets, p.Face.LinkMTU = []int{socket}, device.MTU
}

func (p *peer) Send(worker int, head, body []byte) drop.Reason {
	p.port.system.Boxes.Out[worker].Add(&p.Destination, p.header[:], head, body)
	return drop.None
}

func (p *peer) Close() {
	delete(p.port.peers, [6]byte(p.header[:]))
	if p.onDemand {
		p.port.system.OnDemand.Release(p.port.owner())
	}
}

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
	case to == p.system.Group && p.peers[to] != nil:
		w.Queue(p.peers[to].Face, face.Endpoint{MAC: from}, payload)
	}
}

func (p *Port) accept(w poll.Worker, from [6]byte, payload []byte) *face.Face {
	if reason := p.system.OnDemand.Screen(p.owner(), payload); reason != drop.None {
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
