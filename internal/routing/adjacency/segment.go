package adjacency

import (
	"encoding/binary"
	"sync/atomic"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// segment is the neighbours that were found on one multi-access face, such as a switch.
//
// Each router's multicast probe carries its view: a digest of itself and those
// neighbours. Two routers with the same view hold a session with each other and
// with the same others. So that one probe shows all of them that the sender
// lives, and none needs to be told what it hears from a third.
type segment struct {
	face     *face.Face
	members  map[string]bool // by name
	view     uint64
	previous uint64 // the view at the last tick
	dearest  uint64 // the highest cost of a member
	probes   clock.RateLimit
}

const (
	// crowd is the most members that all tell each other everything, which gives each a second route at hand.
	crowd = 8
	// Views differ for a while whenever a router comes or goes. After this many ticks the difference is real.
	viewPatience = missedProbes + 2
)

// standing is how a neighbour's view of a segment compares with ours.
type standing struct {
	// Workers write these.
	sighted       atomic.Bool // a probe with a view has come since the last tick
	view, dearest atomic.Uint64

	agreed     bool // its multicast probes stand in for the link's own
	differing  int  // ticks
	mostItPays uint64
}

func (s *standing) apart() bool { return s.differing >= viewPatience }

func (s *standing) reset() {
	s.sighted.Store(false)
	s.differing, s.mostItPays = 0, 0
}

const viewSize = 12

func (s *segment) appendView(b []byte) []byte {
	b = binary.BigEndian.AppendUint64(ndn.AppendHeader(b, ndn.TypeRouterOffer, viewSize), s.view)
	return binary.BigEndian.AppendUint32(b, uint32(s.dearest))
}

func (s *standing) hear(value []byte) {
	if len(value) >= viewSize {
		s.view.Store(binary.BigEndian.Uint64(value))
		s.dearest.Store(uint64(binary.BigEndian.Uint32(value[8:])))
		s.sighted.Store(true)
	}
}

func (m *Manager) segmentOn(f *face.Face) *segment {
	if m.segments[f.ID] == nil {
		m.segments[f.ID] = &segment{face: f, members: map[string]bool{}}
		m.survey(m.segments[f.ID])
	}
	return m.segments[f.ID]
}

// survey brings a segment, which may be nil, into step with the sessions.
func (m *Manager) survey(s *segment) {
	if s == nil {
		return
	}
	clear(s.members)
	s.view, s.dearest = m.self.instance, 0
	for _, l := range m.ordered {
		if n := l.neighbor; n != nil && l.segment == s {
			s.members[string(n.Name)] = true
			s.view += n.peer.instance
			if n.Cost != Unmeasured {
				s.dearest = max(s.dearest, n.Cost)
			}
		}
	}
}

// compareViews runs at each tick, and reports whether a multicast probe has shown that the session lives.
func (m *Manager) compareViews(c plane.Exclusive, l *link) bool {
	if l.segment == nil || !l.sighted.Swap(false) {
		m.agree(c, l, l.agreed && l.missed < 1)
		return false
	}
	wasApart, paid := l.apart(), l.mostItPays
	l.mostItPays = l.dearest.Load()
	if view := l.view.Load(); view == l.segment.view || view == l.segment.previous {
		l.differing = 0
		m.agree(c, l, true)
	} else {
		l.differing++
		m.agree(c, l, l.agreed && !l.apart())
	}
	if l.apart() != wasApart || l.mostItPays != paid {
		m.protocol.NeighborChanged(c, l.neighbor)
	}
	return !l.apart()
}

func (m *Manager) agree(c plane.Exclusive, l *link, agreed bool) {
	if l.agreed != agreed {
		l.agreed = agreed
		m.options.Liveness.Vouch(c, l.face, agreed)
	}
}

// ReachesDirectly reports whether the neighbour shares a crowded segment with
// another, and reaches it there at least as cheaply as through this router.
func (n *Neighbor) ReachesDirectly(other *Neighbor) bool {
	l := n.link
	return l.segment != nil && len(l.segment.members) > crowd && n.Extended && !l.apart() &&
		l.mostItPays <= n.Cost+other.Cost && l.segment.members[string(other.Name)]
}
