package adjacency

import (
	"encoding/binary"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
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
	c.Send(f, nil, ndn.Headers{Extensions: ndn.AppendSequence(c.Scratch(), ndn.TypeRouterProbe, session)})
}

func (m *Manager) tick(c plane.Exclusive) {
	c.After(m.options.ProbeInterval, m.tick)
	clear(m.strangers)
	for _, l := range slices.Backward(m.ordered) { // backward, since the current one may be removed
		l.missed++
		if l.heard.Swap(false) {
			l.missed = 0
		}
		switch {
		case l.missed >= missedProbes && l.neighbor != nil:
			m.endSession(c, l, "its probes stopped")
			l.missed = 0
		case l.missed >= 2*missedProbes:
			m.removeLink(c, l, "")
		case l.neighbor != nil && c.Now()-l.neighbor.peer.verified > identityLifetime:
			m.recheck(c, l)
		}
	}
	for _, f := range c.Faces() {
		m.probe(c, f)
	}
}

// ReceiveIdleFrame implements plane.LinkObserver. The probes of a healthy session do not reach the control plane.
func (m *Manager) ReceiveIdleFrame(w plane.Worker, p *plane.Packet) {
	value := p.Extension(ndn.TypeRouterProbe)
	if len(value) != 8 {
		return
	}
	f, session := p.Face, binary.BigEndian.Uint64(value)
	if f.LinkType != face.PointToPoint {
		seen := sighting{f.ID, p.From}
		if l := m.found[seen]; m.options.Discover && (l == nil || l.neighbor == nil) && m.admitStranger(w, f) {
			w.Post(func(c plane.Exclusive) { m.meet(c, f, seen) })
		}
		return
	}
	if l := m.links[f.ID]; l != nil && l.neighbor != nil && l.neighbor.remote == session {
		l.heard.Store(true)
	} else if m.admitStranger(w, f) {
		w.Post(func(c plane.Exclusive) { m.answerProbe(c, f, session) })
	}
}

// admitStranger bounds the work that one face can give the control plane without a session's ID.
func (m *Manager) admitStranger(w plane.Worker, f *face.Face) bool {
	const interval, burst = 5 * time.Millisecond, 200
	m.strangersLock.Lock()
	defer m.strangersLock.Unlock()
	if m.strangers[f.ID] == nil {
		m.strangers[f.ID] = new(clock.RateLimit)
	}
	admitted := m.strangers[f.ID].Allow(w.Now(), interval, burst)
	if !admitted {
		w.Drop(f, drop.RoutingRefused)
	}
	return admitted
}

func (m *Manager) meet(c plane.Exclusive, shared *face.Face, seen sighting) {
	if !shared.Up() || m.found[seen] == nil && len(m.links) >= 2*m.options.MaxNeighbors {
		return
	}
	f, err := c.UnicastFace(shared, seen.sender)
	if err != nil {
		c.Drop(shared, drop.FaceLimit)
		return
	}
	if l := m.linkOn(f); l != nil {
		delete(m.found, l.sighting)
		l.sighting, m.found[seen] = seen, l
		if l.neighbor == nil {
			m.hello(c, l)
		}
	}
}

// answerProbe handles a probe that is not of the link's session. Since anyone can send one, it ends no session.
func (m *Manager) answerProbe(c plane.Exclusive, f *face.Face, session uint64) {
	switch l := m.linkOn(f); {
	case l == nil:
	case l.neighbor == nil:
		m.hello(c, l)
	case session == 0:
		m.probe(c, f) // the peer has restarted, and will greet us
	}
}
