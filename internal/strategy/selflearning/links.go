package selflearning

import (
	"net/netip"
	"slices"
	"sync/atomic"

	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// This file knows which faces lead to the same link.

// peer is what is kept for each face.
type peer struct {
	dataSent  atomic.Uint32
	floodable bool
	address   netip.Addr // of a unicast IP face to a forwarder's usual port
}

func (l *Learner) describe(f *face.Face) {
	p := l.peers[f.ID]
	if p == nil {
		p = new(peer)
		l.peers[f.ID] = p
	}
	p.floodable, p.address = !f.Local && l.settings.Floods(f), netip.Addr{}
	if uri, err := face.ParseURI(f.RemoteURI); err == nil && uri.Port == face.DefaultPort {
		address, _ := netip.ParseAddr(uri.Host)
		p.address = address.WithZone("")
	}
}

// chooseFloodFaces finds the faces that a flood leaves by, so that it crosses each link once.
func (l *Learner) chooseFloodFaces(c plane.Exclusive) {
	var uplinks []table.Route
	if len(l.settings.LocalPrefixes) > 0 {
		uplinks = c.RIB().AppendRoutes(nil, c.HashKey().Hashed(nil))
	}
	faces := slices.DeleteFunc(slices.Clone(c.Faces()), func(f *face.Face) bool {
		p := l.peers[f.ID]
		return p == nil || !p.floodable ||
			slices.ContainsFunc(uplinks, func(r table.Route) bool { return r.Face == f.ID && r.Origin != learnedOrigin })
	})
	multicast := map[string]*face.Face{}
	for _, f := range faces {
		if f.LinkType != face.PointToPoint && f.Interface != "" && multicast[f.Interface] == nil {
			multicast[f.Interface] = f
		}
	}
	faces = slices.DeleteFunc(faces, func(f *face.Face) bool {
		shared := multicast[l.interfaceOf(f)]
		return shared != nil && shared != f
	})
	if len(faces) > len(l.floodFaces) {
		l.linkUpAt = c.Now()
	}
	l.floodFaces = faces
}

// maxUDPPeers bounds the senders that are remembered. Beyond it, one may get a flood twice.
const maxUDPPeers = 4096

// interfaceOf names a face's link. A unicast UDP face may be tied to none, but its peer may have been heard on one.
func (l *Learner) interfaceOf(f *face.Face) string {
	if f.Interface != "" || len(l.heardOn) == 0 {
		return f.Interface
	}
	if p := l.peers[f.ID]; p != nil {
		return l.heardOn[p.address]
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
		if _, known := l.heardOn[address]; !known && len(l.heardOn) < maxUDPPeers && l.instances > 0 {
			l.heardOn[address] = shared.Interface
			l.chooseFloodFaces(c)
		}
	})
}

// onSegment reports whether a face leads to a shared segment, or to one peer of it.
func (l *Learner) onSegment(segment, f *face.Face) bool {
	return segment.LinkType == face.MultiAccess && segment.Interface != "" && segment.Interface == l.interfaceOf(f)
}

// leadsTo reports whether what is sent on a face reaches the neighbour of another, which may be nil.
func (l *Learner) leadsTo(out, neighbor *face.Face) bool {
	return neighbor != nil && (out == neighbor || l.onSegment(out, neighbor))
}
