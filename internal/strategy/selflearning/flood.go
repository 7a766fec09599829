package selflearning

import (
	"net/netip"
	"slices"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// chooseFloodFaces finds the faces that a flood leaves by, so that it crosses each link once.
func (l *Learner) chooseFloodFaces(c plane.Exclusive) {
	var uplinks []table.Route
	if len(l.settings.LocalPrefixes) > 0 {
		uplinks = c.RIB().AppendRoutes(nil, c.HashKey().Hashed(nil))
	}
	faces := slices.DeleteFunc(slices.Clone(c.Faces()), func(f *face.Face) bool {
		return f.Local || !l.settings.Floods(f) ||
			slices.ContainsFunc(uplinks, func(r table.Route) bool { return r.Face == f.ID && r.Origin != learnedOrigin })
	})
	multicast := map[string]*face.Face{}
	for _, f := range faces {
		if f.LinkType != face.PointToPoint && f.Interface != "" && multicast[f.Interface] == nil {
			multicast[f.Interface] = f
		}
	}
	l.floodFaces = slices.DeleteFunc(faces, func(f *face.Face) bool {
		shared := multicast[l.interfaceOf(f)]
		return shared != nil && shared != f
	})
}

// maxUDPPeers bounds the senders that are remembered. Beyond it, one may get a flood twice.
const maxUDPPeers = 4096

// interfaceOf names a face's link. A unicast UDP face is tied to none, but its peer may have been heard on one.
func (l *Learner) interfaceOf(f *face.Face) string {
	if f.Interface != "" || len(l.heardOn) == 0 {
		return f.Interface
	}
	uri, _ := face.ParseURI(f.RemoteURI)
	if address, err := netip.ParseAddr(uri.Host); err == nil && uri.Port == face.DefaultPort {
		return l.heardOn[address.WithZone("")]
	}
	return ""
}

// noteUDPPeer remembers the link on which a sender of UDP multicast was heard.
func (l *Learner) noteUDPPeer(w plane.Worker, shared *face.Face, from face.Endpoint) {
	address := from.IP.Addr().WithZone("")
	if _, known := l.heardOn[address]; known || len(l.heardOn) >= maxUDPPeers {
		return
	}
	w.Post(func(c plane.Exclusive) {
		if len(l.heardOn) < maxUDPPeers {
			l.heardOn[address] = shared.Interface
			l.chooseFloodFaces(c)
		}
	})
}

func floodsTo(p *plane.Packet, out *face.Face) bool {
	return plane.MayForward(p.Interest.Name, p.Face, out) && !heardAlready(p.Face, out)
}

func (l *Learner) canFlood(p *plane.Packet) bool {
	return slices.ContainsFunc(l.floodFaces, func(out *face.Face) bool { return floodsTo(p, out) })
}

// flood sends a discovery Interest on every link that has not just had one.
func (s *instance) flood(a strategy.Actions, p *plane.Packet, entry table.Pending, kind event) {
	l, sent := s.learner, false
	searchOf(entry).phase, entry.KeepNonces = flooding, true
	for _, out := range l.floodFaces {
		record := entry.Out(out.ID)
		if !floodsTo(p, out) || l.isPenalized(out.ID, face.Endpoint{}, p.Interest.Name) ||
			record != nil && record.Flags&flooded != 0 && s.suppression.Holds(record, a.Now()) {
			continue
		}
		record = a.SendInterest(p, entry, out, ndn.Headers{})
		if record != nil {
			sent, record.Flags, record.Suppress = true, mayTeach|flooded, s.suppression.Initial
		}
	}
	if sent {
		l.count(a, kind)
	}
}

// floodOnward passes on a neighbour's discovery Interest. At a dead end it is
// not Nacked: that would double a flood's cost, and NFD would take one Nack for
// the answer of all. It stays pending, for a producer that may yet register.
func (s *instance) floodOnward(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	l := s.learner
	if from := l.peers[p.Face.ID]; l.canFlood(p) && !from.allow(&from.floods, a.Now(), l.settings.FloodRate) {
		a.Drop(p.Face, drop.FloodLimit)
		a.Forget(entry, p.Face.ID)
		return
	}
	s.flood(a, p, entry, floodRelayed)
}

// afterFloodRefused tells consumers when every neighbour has Nacked a flood, as forwarders that do not learn will.
func afterFloodRefused(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	if entry.Awaited(a.Now()) || p.NackReason == ndn.NackDuplicate || searchOf(entry).phase != flooding {
		return
	}
	for in := range entry.Ins() {
		if in.Flags&fromConsumer != 0 {
			a.SendNack(p, entry, in.Face, ndn.Headers{NackReason: p.NackReason})
		}
	}
}
