package udp

import (
	"math"
	"net/netip"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// Peer is the transport of a unicast face. The face keeps its ID and its routes while its addresses change.
type Peer struct {
	datagram.Destination
	system   *System
	onDemand face.Place
	own      *reader // nil while it uses the shared sockets

	remote  netip.AddrPort // invalid until a name has resolved
	device  string         // to send from, if any
	channel *Channel       // nil until one is chosen
	address address        // remote, with its interface's present index

	source      netip.Addr // where the route to the peer started, at the last look
	deviceIndex uint32
	asked       endpoint      // where the peer sends to, if it has
	askedUntil  time.Duration // that is not changed again before this time

	outage
}

// Find returns the face to an address, or nil.
func (s *System) Find(remote netip.AddrPort) *Peer {
	at := addressOf(remote)
	for _, ch := range s.Channels {
		if p := ch.peers[at]; p != nil {
			return p
		}
	}
	for p := range s.strays {
		if p.remote == remote {
			return p
		}
	}
	return nil
}

// Peers returns all unicast faces.
func (s *System) Peers() (peers []*Peer) {
	for _, ch := range s.Channels {
		for _, p := range ch.peers {
			peers = append(peers, p)
		}
	}
	for p := range s.strays {
		peers = append(peers, p)
	}
	return peers
}

// Connect opens a face to a peer that has none. It is down while this host cannot send
// to the peer. An on-demand one needs room in the quota, or is nil.
func (s *System) Connect(c plane.Exclusive, remote netip.AddrPort, device string, options face.Options) *Peer {
	if options.Persistency == face.OnDemand && !s.OnDemand.Admits(quota.Host(remote.Addr()), 0) {
		return nil
	}
	p := s.newPeer(remote, device, options)
	_, err := p.route(c)
	p.add(c)
	p.follow(c, true, err)
	return p
}

// Await opens a face that is down until Aim gives it an address.
func (s *System) Await(c plane.Exclusive, name, device string, options face.Options) *Peer {
	p := s.newPeer(netip.AddrPort{}, device, options)
	p.Face.RemoteURI, p.Face.Faults = name, face.Unreachable
	p.add(c)
	return p
}

func (s *System) newPeer(remote netip.AddrPort, device string, options face.Options) *Peer {
	p := &Peer{system: s, device: device}
	p.Face = &face.Face{LocalURI: "udp://0.0.0.0:0", Transport: p, Options: options, LinkMTU: ndn.MaxPacketSize, IdleTimeout: s.IdleTimeout}
	if options.MTU == 0 {
		p.Face.MTU = s.MTU
	}
	p.Tenant, p.Address = p, p.address[:]
	s.Boxes.Prepare(&p.Destination)
	s.strays[p] = struct{}{}
	if remote.IsValid() {
		p.setRemote(remote)
	}
	return p
}

func (p *Peer) setRemote(remote netip.AddrPort) {
	p.remote = remote
	p.Face.RemoteURI, p.Face.Owner = face.IPURI("udp", remote), quota.Host(remote.Addr())
	p.Face.SettleOwner()
}

func (p *Peer) add(c plane.Exclusive) {
	if p.Face.Persistency == face.OnDemand {
		p.onDemand = face.TakePlace(p.system.OnDemand, p.Face.Owner)
	}
	c.AddFace(p.Face)
	if !p.system.keepAlive.Pending() {
		p.system.keepAlive = c.After(keepAliveInterval, p.system.keepPeersAlive)
	}
}

// Remote is where the face sends to.
func (p *Peer) Remote() netip.AddrPort { return p.remote }

// Aim moves the face to another address of its peer. If the old one refused datagrams, it stays down until the new one is seen to work.
func (p *Peer) Aim(c plane.Exclusive, remote netip.AddrPort) {
	p.Rejoin(c)
	p.setRemote(remote)
	p.source, p.asked = netip.Addr{}, endpoint{}
	p.leave()
	p.channel = nil
	p.retry(c)
}

// SetDevice chooses the interface to send from; with no name, the routing table does.
func (p *Peer) SetDevice(c plane.Exclusive, device string) {
	if device != p.device {
		p.device = device
		p.Follow(c)
	}
}

// settle lists the face in a channel. It takes over from an on-demand face that its peer has caused there.
func (p *Peer) settle(c plane.Exclusive, ch *Channel, at address) {
	if ch.peers[at] == p {
		return
	}
	if ch != p.channel || at != p.address {
		p.Rejoin(c)
		p.leave()
		p.channel, p.address, p.Shared = ch, at, ch.sockets
		if ch.merges {
			p.MaxSegment.Store(math.MaxUint16)
		}
	}
	if other := ch.peers[at]; other != nil && other.Face.Persistency == face.OnDemand {
		c.CloseFace(other.Face)
	}
	if ch.peers[at] == nil {
		ch.peers[at] = p
		delete(p.system.strays, p)
	}
}

func (p *Peer) leave() {
	if p.channel != nil && p.channel.peers[p.address] == p {
		delete(p.channel.peers, p.address)
	}
	p.system.strays[p] = struct{}{}
}

// Send implements face.Transport.
func (p *Peer) Send(worker int, head, body []byte) drop.Reason {
	if p.channel == nil {
		return drop.FaceDown
	}
	p.system.Boxes.Out[worker].Add(&p.Destination, nil, head, body)
	return drop.None
}

// Close implements face.Transport.
func (p *Peer) Close() {
	if _, had := p.Vacate(); had {
		p.own.close()
	}
	p.leave()
	delete(p.system.strays, p)
	p.probe.Stop()
	p.onDemand.Release()
}
