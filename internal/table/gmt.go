package table

import (
	"slices"
	"time"
)

// Member is a face that a group's objects go to. The receivers among a group's
// members are its entry in the group membership table (GMT); the others are the
// next hops of its MART entry. They share one list, so that fan-out is one loop.
type Member struct {
	Face     uint32
	Receiver bool // its Interests carry no distance
	Joining  bool // it waits for the latest object
	Expires  time.Duration
	Distance uint64 // from the source, as a router last stated it

	From    int64 // it is sent every new object from this counter on
	Highest int64 // the highest counter that it has asked for, or -1

	// The span of the older objects that it has asked for, until RepairEnds.
	RepairFrom, RepairTo int64
	RepairEnds           time.Duration
}

const memberCost = 64

// Repairs reports whether the member may be waiting for an older object.
func (m *Member) Repairs(n int64, now time.Duration) bool {
	return now < m.RepairEnds && n >= m.RepairFrom && n <= m.RepairTo
}

// AwaitRepair notes that the member waits, until a time, for an older object.
func (m *Member) AwaitRepair(n int64, now, until time.Duration) {
	if now >= m.RepairEnds {
		m.RepairFrom, m.RepairTo = n, n
	}
	m.RepairFrom, m.RepairTo, m.RepairEnds = min(m.RepairFrom, n), max(m.RepairTo, n), until
}

func (g *Group) position(face uint32) (at int, found bool) {
	for end := len(g.Members); at < end; {
		if middle := (at + end) / 2; g.Members[middle].Face < face {
			at = middle + 1
		} else {
			end = middle
		}
	}
	return at, at < len(g.Members) && g.Members[at].Face == face
}

// Member returns a face's membership, or nil. It is valid until a member joins or leaves.
func (g *Group) Member(face uint32) *Member {
	if at, found := g.position(face); found {
		return &g.Members[at]
	}
	return nil
}

// Join adds a face that is not a member. It returns nil if the face has had its share of the table.
func (s *MARTShard) Join(g *Group, face uint32) *Member {
	if !s.mart.charge(face, 0, g.cost()+memberCost) {
		return nil
	}
	return g.add(face)
}

func (g *Group) add(face uint32) *Member {
	member := Member{Face: face, Highest: -1}
	if g.Started {
		member.From = g.Counter + 1
	}
	at, _ := g.position(face)
	g.Members = slices.Insert(g.Members, at, member)
	return &g.Members[at]
}

// Leave removes the members for which gone reports true.
func (s *MARTShard) Leave(g *Group, gone func(*Member) bool) {
	kept := g.Members[:0]
	for i := range g.Members {
		if m := &g.Members[i]; gone(m) {
			s.mart.refund(m.Face, g.cost()+memberCost)
		} else {
			kept = append(kept, *m)
		}
	}
	g.Members = kept
	if cap(kept) > 4*len(kept)+4 {
		g.Members = slices.Clone(kept)
	}
}
