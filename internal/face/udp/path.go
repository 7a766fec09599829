package udp

// A face sends from the address that its peer sends to, since the peer knows it by
// that. But when the route to the peer moves to another uplink, so does the face.

import (
	"bytes"
	"cmp"
	"net/netip"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

const (
	// keepAliveInterval is half of the shortest time after which common NATs forget a flow.
	keepAliveInterval = 15 * time.Second
	// greetingDelay leaves a peer that starts along with this daemon the time to listen.
	greetingDelay = time.Second
	// sourceHold outlasts the datagrams that are still on their way to an address that the face has left.
	sourceHold   = 2 * time.Second
	peersPerStep = 32
)

var anyAddress netip.Addr

// heard is called before a run of the peer's datagrams is taken.
func (p *Peer) heard(w poll.Worker, at endpoint) {
	moved := at.ip.IsValid() && at != p.asked && w.Now() >= p.askedUntil
	if !moved && p.patience == 0 { // it is up, or it is this host that cannot send
		return
	}
	w.Exclusive(func(c plane.Exclusive) {
		if p.Face.Faults&face.Closed != 0 || p.channel == nil {
			return
		}
		if moved {
			p.replyFrom(c, at)
		}
		if p.patience > 0 {
			p.recover(c)
		} else if p.Face.Faults&face.Unreachable != 0 {
			p.Follow(c)
		}
	})
}

func (p *Peer) replyFrom(c plane.Exclusive, at endpoint) {
	p.asked, p.askedUntil = at, c.Now()+sourceHold
	p.applySource(c)
}

// applySource tells the sockets where to send from.
func (p *Peer) applySource(c plane.Exclusive) {
	var control []byte
	if p.asked.ip.IsValid() || p.deviceIndex != 0 {
		control = endpoint{cmp.Or(p.asked.ip, p.channel.Local.Addr()), cmp.Or(p.deviceIndex, p.asked.index)}.control()
	}
	if !bytes.Equal(control, p.Source) {
		p.Source = control
		p.Rejoin(c)
	}
	local := p.localAddress()
	if local.IsUnspecified() && p.source.IsValid() {
		local = p.source
	}
	p.Face.LocalURI = face.IPURI("udp", netip.AddrPortFrom(local, p.channel.Local.Port()))
}

// localAddress is the address to send from; it is unspecified if the routing table chooses.
func (p *Peer) localAddress() netip.Addr {
	if p.asked.ip.IsValid() {
		return p.asked.ip.WithZone(poll.ZoneName(p.asked.index))
	}
	return p.channel.Local.Addr()
}

// route brings the face in line with the host's interfaces and routes. It reports
// whether the face now leaves by another way, or why it cannot send.
func (p *Peer) route(c plane.Exclusive) (moved bool, err error) {
	s := p.system
	if err := s.CheckChannel(p.remote.Addr()); err != nil {
		return false, err
	}
	source, err := poll.SourceFor(p.remote, anyAddress, p.device)
	ch := p.channel
	moved = err == nil && source != p.source && p.Face.Persistency != face.OnDemand
	if moved || ch == nil {
		ch = s.channelFor(p.remote.Addr(), source)
	}
	if !p.source.IsValid() {
		p.source = source
	}
	if moved {
		if p.source != source {
			p.askedUntil = c.Now() + sourceHold
		}
		p.source, p.asked = source, endpoint{}
		p.Rejoin(c)
	}
	if _, absent := poll.InterfaceIndex(p.remote.Addr().Zone()); absent != nil {
		return false, absent
	}
	p.deviceIndex, _ = poll.InterfaceIndex(p.device)
	p.settle(c, ch, addressOf(p.remote))
	// Policy routing may have a route for the face's own address alone, or none for it.
	if p.asked.ip.IsValid() {
		if _, failure := poll.SourceFor(p.remote, p.localAddress(), p.device); failure == nil || poll.OutOfDescriptors(failure) {
			err = nil
		} else {
			p.asked = endpoint{}
		}
	} else if !ch.Local.Addr().IsUnspecified() {
		_, err = poll.SourceFor(p.remote, ch.Local.Addr(), p.device)
	}
	p.applySource(c)
	if poll.OutOfDescriptors(err) {
		err = nil // the shared socket can still send
	}
	return moved, err
}

// Follow looks at the way to the peer again, after the host's network has changed.
func (p *Peer) Follow(c plane.Exclusive) {
	if p.Face.Faults&face.Closed == 0 && p.remote.IsValid() {
		moved, err := p.route(c)
		p.follow(c, moved, err)
	}
}

func (p *Peer) follow(c plane.Exclusive, moved bool, err error) {
	down := p.Face.Faults&face.Unreachable != 0
	switch {
	case err != nil:
		p.fail(c, err.Error(), 0)
	case down && p.patience == 0:
		p.recover(c)
	case down && moved:
		p.sendIdle(c, face.Knock)
	}
	if moved {
		c.After(greetingDelay, p.keepAlive) // so that the peer learns the new address
	}
}

// SendFailed implements datagram.Tenant.
func (p *Peer) SendFailed(c plane.Exclusive) {
	if p.Face.Faults&face.Closed == 0 {
		p.Rejoin(c) // its address or its interface may be gone
		p.Follow(c)
	}
}

func (s *System) keepPeersAlive(c plane.Exclusive) {
	peers := s.Peers()
	if len(peers) > 0 {
		s.keepAlive = c.After(keepAliveInterval, s.keepPeersAlive)
	}
	plane.ForEach(c, peers, peersPerStep, func(c plane.Exclusive, p *Peer) {
		if _, stray := s.strays[p]; stray {
			p.Follow(c)
		}
		p.keepAlive(c)
	}, nil)
}

func (p *Peer) keepAlive(c plane.Exclusive) {
	if p.Face.Persistency == face.Permanent && p.Face.Faults&^face.Silent == 0 {
		p.sendIdle(c, face.KeepAlive)
	}
}

// sendIdle goes past the engine, which sends nothing on a face that is down.
func (p *Peer) sendIdle(c plane.Exclusive, frame []byte) {
	if p.channel == nil {
		return
	}
	p.Send(c.WorkerIndex(), nil, frame)
	out := &p.Face.Counters(c.WorkerIndex()).Out
	out.Frames++
	out.Bytes += uint64(len(frame))
}
