package gram

import (
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// admit makes the Interest's face a member, or keeps it one. It returns nil if there is no room.
func (e *entry) admit(p *plane.Packet, mi *request) *table.Member {
	account := table.Account{Owner: p.Face.Owner, Face: p.Face.ID}
	if e.Group == nil {
		e.Group = e.shard.Insert(&p.Name, mi.length, e.window, account)
		if e.Group == nil {
			return nil
		}
		e.Owner, e.Sent, e.JoinSent, e.Advanced = e.id, longAgo, longAgo, longAgo
	}
	e.router.startSweeping(e.plane)
	member := e.Member(p.Face.ID)
	if member == nil {
		member = e.shard.Join(e.Group, account)
		if member == nil {
			return nil
		}
	}
	timeout := e.memberTimeout
	if mi.receiver { // it need not ask again before its Interest expires
		timeout = max(timeout, min(p.Interest.Lifetime+e.suppression, maxReceiverTimeout))
	}
	e.shard.SetReceiver(member, mi.receiver)
	member.Distance, member.Expires = mi.distance, max(member.Expires, e.now+timeout)
	member.Paced, member.Unfinished = mi.demand&group.Paced != 0, mi.demand&group.Unfinished != 0
	member.Listens = mi.demand&group.Listens != 0
	e.noteDemand(member)
	return member
}

// noteDemand adds a member's needs to those that the group states upstream.
func (e *entry) noteDemand(m *table.Member) {
	e.Eager, e.Unfinished = e.Eager || !m.Paced, e.Unfinished || m.Unfinished
}

// dismiss removes the members for which gone reports true, and sums up the needs of the rest.
func (e *entry) dismiss(gone func(*table.Member) bool) {
	e.shard.Leave(e.Group, func(m *table.Member) bool {
		goes := gone(m)
		if goes && m.Unfinished && !m.Receiver {
			e.MissingUntil = e.now + group.MissingTime
		}
		return goes
	})
	e.Eager, e.Unfinished = false, e.now < e.MissingUntil
	for i := range e.Members {
		e.noteDemand(&e.Members[i])
	}
}

func (e *entry) onPrune(from *face.Face, demand group.Demand) {
	// One peer of a multi-access face does not speak for the others.
	if e.Group != nil && from.LinkType == face.PointToPoint {
		if m := e.Member(from.ID); m != nil {
			m.Unfinished = demand&group.Unfinished != 0 // it has taken another way, or lost a branch itself
		}
		e.dismiss(func(m *table.Member) bool { return m.Face == from.ID })
		if len(e.Members) == 0 {
			e.dissolve()
		}
	}
}
