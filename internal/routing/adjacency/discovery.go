package adjacency

import (
	"encoding/binary"
	"slices"
	"strings"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// missedProbes ends a session. They are counted in ticks, not in time, so a stalled process blames nobody.
const missedProbes = 5

// sighting is where a router's multicast probes come from.
type sighting struct {
	shared face.ID
	sender face.Endpoint
}

// mayLeadToRouter leaves out applications. TCP on loopback is local, but joins the daemons of a testbed.
func mayLeadToRouter(f *face.Face) bool {
	return f.LinkType == face.PointToPoint && (!f.Local || strings.HasPrefix(f.RemoteURI, "tcp"))
}

func isConfigured(f *face.Face) bool { return f.Persistency == face.Permanent && mayLeadToRouter(f) }

// FaceChanged implements plane.FaceObserver.
func (m *Manager) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	l := m.links[f.ID]
	switch {
	case event == plane.FaceCreated || event == plane.FaceUp:
		m.probe(c, f)
	case l == nil && event == plane.FaceDestroyed:
		delete(m.segments, f.ID)
	case l == nil:
	case event == plane.FaceDown:
		m.endSession(c, l, "the face is down")
	default:
		m.removeLink(c, l, "the face closed")
	}
}

// probe tells whoever is on a face that a router is here. Other forwarders ignore it.
func (m *Manager) probe(c plane.Exclusive, f *face.Face) {
	l, session := m.links[f.ID], uint64(0)
	if !f.Up() || l == nil && !isConfigured(f) && (f.LinkType == face.PointToPoint || !m.options.Discover) {
		return
	}
	if l != nil && l.neighbor != nil {
		session = l.neighbor.local
	}
	headers := ndn.AppendSequence(c.Scratch(), ndn.TypeRouterProbe, session)
	switch {
	case f.LinkType != face.PointToPoint:
		headers = m.segmentOn(f).appendView(headers)
	case session != 0 && l.segment != nil && !l.agreed: // the peer may think that its multicast probes will do
		headers = ndn.AppendTLV(headers, ndn.TypeRouterOffer)
	}
	c.Send(f, nil, ndn.Headers{Extensions: headers})
}

func (m *Manager) tick(c plane.Exclusive) {
	c.After(m.options.ProbeInterval, m.tick)
	m.ticks++
	m.renew(c)
	for _, l := range slices.Backward(m.ordered) { // backward, since the current one may be removed
		m.tend(c, l)
	}
	for _, s := range m.segments {
		s.previous = s.view
	}
	for _, f := range c.Faces() {
		if l := m.links[f.ID]; l == nil || l.asked.Swap(false) || !l.agreed {
			m.probe(c, f)
		}
	}
}

func (m *Manager) tend(c plane.Exclusive, l *link) {
	n := l.neighbor
	sighted := n != nil && m.compareViews(c, l)
	l.missed++
	if l.heard.Swap(false) || sighted {
		l.missed = 0
	}
	switch {
	case n == nil && l.missed >= 2*missedProbes:
		m.removeLink(c, l, "")
	case n == nil:
	case l.missed >= missedProbes:
		m.endSession(c, l, "its probes stopped")
		l.missed = 0
	default:
		l.face.KeepOpen(c.Now())
		m.sound(c, n)
		if n.unproved && m.ticks%missedProbes == 0 {
			m.reverify(c, n)
		}
	}
}

// ReceiveIdleFrame implements plane.LinkObserver. The probes of a healthy session do not reach the control plane.
func (m *Manager) ReceiveIdleFrame(w plane.Worker, p *plane.Packet) {
	value, offer := p.Extension(ndn.TypeRouterProbe), p.Extension(ndn.TypeRouterOffer)
	if len(value) != 8 {
		return
	}
	f, session := p.Face, binary.BigEndian.Uint64(value)
	if f.LinkType != face.PointToPoint {
		seen, owner := sighting{f.ID, p.From}, f.OwnerOf(p.From)
		if l := m.found[seen]; l != nil && l.neighbor != nil {
			l.standing.hear(offer)
		} else if m.options.Discover && m.admitStranger(w, p) {
			w.Post(func(c plane.Exclusive) { m.meet(c, f, seen, owner) })
		}
		return
	}
	if l := m.links[f.ID]; l != nil && l.neighbor != nil && l.neighbor.remote == session {
		l.heard.Store(true)
		if offer != nil {
			l.asked.Store(true)
		}
	} else if m.admitStranger(w, p) {
		w.Post(func(c plane.Exclusive) { m.answerProbe(c, f, session) })
	}
}

// admitStranger bounds the work that one owner can give the control plane without a session's ID.
func (m *Manager) admitStranger(w plane.Worker, p *plane.Packet) bool {
	admitted := m.strangers.Allow(w.Now(), p.Face.OwnerOf(p.From))
	if !admitted {
		w.Drop(p.Face, drop.RoutingRefused)
	}
	return admitted
}

func (m *Manager) meet(c plane.Exclusive, shared *face.Face, seen sighting, owner quota.Owner) {
	if !shared.Up() || m.found[seen] == nil && !m.makePlace(c, candidate(owner)) {
		return
	}
	f, err := c.UnicastFace(shared, seen.sender)
	if err != nil {
		c.Drop(shared, drop.FaceLimit)
		return
	}
	l := m.linkOn(c, f)
	if l == nil {
		return
	}
	// Two multicast groups may lead to one face. The first keeps it while it has a session.
	if l.sighting != seen && (l.neighbor == nil || l.segment == nil || !l.segment.face.Up()) {
		m.place(c, l, seen, m.segmentOn(shared))
	}
	if l.neighbor == nil {
		m.hello(c, l)
	}
}

// place puts a link on a segment, and lets a newcomer know at once that we are there too.
func (m *Manager) place(c plane.Exclusive, l *link, seen sighting, s *segment) {
	delete(m.found, l.sighting)
	left := l.segment
	l.sighting, l.segment, m.found[seen] = seen, s, l
	if l.neighbor != nil {
		m.survey(left)
		m.survey(s)
		m.protocol.NeighborChanged(c, l.neighbor)
	}
	if s.probes.Allow(c.Now(), m.options.ProbeInterval/10, 1) {
		m.probe(c, s.face)
	}
}

// answerProbe handles a probe that is not of the link's session. Since anyone can send one, it ends no session.
func (m *Manager) answerProbe(c plane.Exclusive, f *face.Face, session uint64) {
	switch l := m.linkOn(c, f); {
	case l == nil:
	case l.neighbor == nil:
		m.hello(c, l)
	case session == 0:
		m.probe(c, f) // the peer has restarted, and will greet us
	}
}
