package bfd

import (
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
)

// This file shares the sessions that may be up among owners.

// ownerOf charges a stranger that has sent nothing but hellos as provisional.
func ownerOf(f *face.Face, counters *face.Counters) quota.Owner {
	if f.Owner.Standing == quota.Ordinary && !isUsed(counters) {
		return f.Owner.As(quota.Provisional)
	}
	return f.Owner
}

func isUsed(counters *face.Counters) bool {
	return packetsIn(&counters.In)+packetsIn(&counters.Out) > 0
}

func (m *Monitor) hasPlace(owner quota.Owner) bool {
	return m.places.Admits(owner, 0) || m.yielder(owner) != nil
}

// yielder returns the session that must end for an owner that has no place, or
// nil. A configured or verified neighbour takes that of a stranger who holds more.
func (m *Monitor) yielder(newcomer quota.Owner) (yielder *session) {
	if newcomer.Standing == quota.Ordinary && m.places.Held(newcomer.Group()).Entries > 0 {
		return nil
	}
	provisional, found := m.places.Yielder(newcomer)
	if !found && newcomer.Standing < quota.Neighbor {
		return nil
	}
	most := 0
	if !found {
		most = m.places.Held(newcomer.Group()).Entries
	}
	for _, s := range m.up {
		if found && s.owner != provisional || s.owner.Standing >= quota.Neighbor {
			continue
		}
		if held := m.places.Held(s.owner.Group()).Entries; held > most {
			yielder, most = s, held
		}
	}
	return yielder
}

// recharge follows a neighbour's standing as it rises, as far as its new share allows.
func (m *Monitor) recharge(s *session, totals *face.Counters) {
	owner := ownerOf(s.face, totals)
	if owner == s.owner {
		return
	}
	m.places.Release(s.owner, 0)
	if owner.Standing >= quota.Neighbor || m.places.Admits(owner, 0) {
		s.owner = owner
	}
	m.places.Take(s.owner, 0)
}
