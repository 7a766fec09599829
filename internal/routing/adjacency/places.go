package adjacency

import (
	"cmp"
	"slices"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
	"ndnfwd/internal/trust"
)

// placesPerNeighbor makes the provisional part of the places as large as the limit on neighbours.
const placesPerNeighbor = 8

// candidate is who is charged for a link that has no session.
func candidate(owner quota.Owner) quota.Owner {
	if owner.Standing == quota.Ordinary {
		return owner.As(quota.Provisional)
	}
	return owner
}

// makePlace reports whether an owner may have another link, for which a greedier stranger may lose its oldest.
func (m *Manager) makePlace(c plane.Exclusive, owner quota.Owner) bool {
	if m.places.Admits(owner, 0) {
		return true
	}
	yielder, found := m.places.Yielder(owner)
	// A handshake under way gets its time, or routers that start together would only displace each other.
	oldest := slices.IndexFunc(m.ordered, func(l *link) bool {
		return found && l.neighbor == nil && l.owner == yielder && c.Now()-l.created >= m.options.ProbeInterval
	})
	if oldest < 0 {
		return false
	}
	m.removeLink(c, m.ordered[oldest], "")
	return true
}

// linkOn returns a face's link, making it if there is room. A configured face needs none.
func (m *Manager) linkOn(c plane.Exclusive, f *face.Face) *link {
	if l := m.links[f.ID]; l != nil || !mayLeadToRouter(f) || !f.Up() {
		return l
	}
	owner := candidate(f.Owner)
	if !isConfigured(f) && !m.makePlace(c, owner) {
		return nil
	}
	l := &link{face: f, offered: m.newSessionID(), owner: owner, created: c.Now()}
	m.places.Take(owner, 0)
	at, _ := slices.BinarySearchFunc(m.ordered, f.ID, func(l *link, id face.ID) int { return cmp.Compare(l.face.ID, id) })
	m.links[f.ID], m.ordered = l, slices.Insert(m.ordered, at, l)
	return l
}

func (m *Manager) removeLink(c plane.Exclusive, l *link, why string) {
	m.endSession(c, l, why)
	m.places.Release(l.owner, 0)
	delete(m.links, l.face.ID)
	delete(m.found, l.sighting)
	m.ordered = slices.DeleteFunc(m.ordered, func(other *link) bool { return other == l })
}

// holder is who is charged for a link's session: the holder of the key that the peer has proved, if it had to prove one.
func (l *link) holder() quota.Owner {
	if l.peer.chain.Certificate == nil {
		return l.face.Owner
	}
	return trust.OwnerOf(l.peer.chain)
}

// admit refuses a message that would begin a session, if there is no room for one.
func (m *Manager) admit(c plane.Exclusive, l *link, in *message) bool {
	admitted := m.protocol.HasRoomForNeighbor() && m.seats.Used().Entries < m.options.MaxNeighbors &&
		(isConfigured(l.face) || m.seats.Admits(l.holder(), 0))
	if !admitted {
		m.refuse(c, l, in, refusedRoom, "there is no room for another neighbor; see routing.max_neighbors and routing.max_bytes")
	}
	return admitted
}

// seat moves a link from its place to one among the neighbours. The face of a verified peer gets a neighbour's reserve in other tables.
func (m *Manager) seat(n *Neighbor) {
	f, verified := n.Face, n.Chain.Certificate != nil
	m.seats.Take(n.Owner, 0)
	m.places.Release(n.link.owner, 0)
	n.promoted = verified && f.Owner.Standing < quota.Neighbor
	if n.promoted {
		f.Owner = f.Owner.As(quota.Neighbor)
	}
}

func (m *Manager) unseat(n *Neighbor) {
	m.seats.Release(n.Owner, 0)
	m.places.Take(n.link.owner, 0)
	if n.promoted && n.Face.Persistency == face.OnDemand {
		n.Face.Owner = n.Face.Owner.As(quota.Ordinary)
	}
}

// Usage returns the sizes of the tables of sessions, and of links that have none.
func (m *Manager) Usage() (sessions, candidates table.Usage) {
	return table.UsageOf(&m.seats), table.UsageOf(&m.places)
}
