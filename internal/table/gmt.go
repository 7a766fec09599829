package table

import (
	"slices"
	"time"
)

// Member is a face that a group's objects go to. The receivers among a group's
// members are its entry in the group membership table (GMT); the others are the
// next hops of its MART entry. They share one list, so that fan-out is one loop.
type Member struct {
	Account
	Receiver   bool // its Interests carry no distance; see SetReceiver
	Joining    bool // it waits for the latest object
	Paced      bool // it wants only what it has asked for
	Unfinished bool // a receiver behind it lacks the end of the stream
	Listens    bool // it takes objects that are multicast on its segment
	Overheard  bool // the last new object was
	Expires    time.Duration
	Distance   uint64 // from the source, as a router last stated it

	From    int64  // unless paced, it is sent every new object from this counter on
	Highest int64  // the highest counter that it has asked for, or -1
	Wanted  Wanted // the older objects that it has asked for, and if paced the new ones
}

const memberCost = 104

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

// Join adds a face that is not a member. It returns nil if its owner has had its share of the table.
func (s *MARTShard) Join(g *Group, account Account) *Member {
	if !s.mart.admitMember(account) {
		return nil
	}
	return g.add(account)
}

func (g *Group) add(account Account) *Member {
	member := Member{Account: account, Highest: -1}
	if g.Started {
		member.From = g.Counter + 1
	}
	at, _ := g.position(account.Face)
	g.Members = slices.Insert(g.Members, at, member)
	return &g.Members[at]
}

// SetReceiver says whether a member is a receiver or a router.
func (s *MARTShard) SetReceiver(m *Member, receiver bool) {
	switch {
	case receiver && !m.Receiver:
		s.receivers++
	case !receiver && m.Receiver:
		s.receivers--
	}
	m.Receiver = receiver
}

// Request is the function Request for a group's members.
func (s *MARTShard) Request(g *Group, m *Member, n int64, now, until time.Duration) (forward, again bool) {
	if bytes := m.Wanted.Shortfall(n, now); bytes > 0 && s.mart.admitBytes(m.Account, bytes) {
		m.Wanted.Grow()
	}
	return Request(g.Members, func(m *Member) *Wanted { return &m.Wanted }, &m.Wanted, n, now, until)
}

// Leave removes the members for which gone reports true.
func (s *MARTShard) Leave(g *Group, gone func(*Member) bool) {
	kept := g.Members[:0]
	for i := range g.Members {
		if m := &g.Members[i]; gone(m) {
			s.SetReceiver(m, false)
			s.mart.releaseMember(m)
		} else {
			kept = append(kept, *m)
		}
	}
	clear(g.Members[len(kept):])
	g.Members = kept
	if cap(kept) > 4*len(kept)+4 {
		g.Members = slices.Clone(kept)
	}
	if len(kept) > 0 && g.Member(g.account.Face) == nil {
		s.mart.transfer(g, kept[0].Account)
	}
}
