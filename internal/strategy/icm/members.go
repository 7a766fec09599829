package icm

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing"
)

// localGroup is a group's members on this router.
type localGroup struct {
	name     ndn.Name
	modality routing.Modality
	members  []*member
}

// member is one face in one role.
type member struct {
	group       *localGroup
	face        *face.Face
	role        uint64
	deleteTimer *plane.Timer
	reply       *plane.Timer // to its join, which waits for the tree
}

func (g *localGroup) find(f *face.Face, role uint64) *member {
	for _, m := range g.members {
		if m.face == f && m.role == role {
			return m
		}
	}
	return nil
}

func (g *localGroup) has(role uint64) bool {
	return slices.ContainsFunc(g.members, func(m *member) bool { return m.role == role })
}

var errMembersFull = errors.New("there are too many members of groups; see tables.icm.members")

func checkGroupName(name ndn.Name) error {
	if last := name.At(-1).Type; len(name) == 0 || last == ndn.TypeSequenceNumber || last <= ndn.TypeParametersDigest {
		return errors.New("a group needs a name that is not an object's, such as /icm/sim/chat")
	}
	return routing.CheckPrefix(name)
}

// join adds a member or renews its delete timer. A lifetime of ndn.MaxPeriod sets none.
func (s *Service) join(c plane.Exclusive, name ndn.Name, modality routing.Modality, f *face.Face, role uint64, lifetime time.Duration) error {
	if f.Faults&face.Closed != 0 {
		return fmt.Errorf("face %d has closed", f.ID)
	}
	g := s.groups[string(name)]
	if g != nil && g.modality != modality {
		s.dropGroup(c, g)
		g = nil
	}
	if g == nil {
		g = &localGroup{name: name.Clone(), modality: modality}
	}
	m := g.find(f, role)
	if m == nil {
		if len(s.byFace[f.ID]) >= s.limits.Members-s.members {
			c.Drop(f, drop.PushLimit)
			return errMembersFull
		}
		m = &member{group: g, face: f, role: role}
		s.groups[string(name)], g.members, s.byFace[f.ID] = g, append(g.members, m), append(s.byFace[f.ID], m)
		s.members++
		if err := s.tellRouting(c, g); err != nil {
			s.leave(c, m)
			return err
		}
	}
	m.deleteTimer.Stop()
	if lifetime < ndn.MaxPeriod {
		m.deleteTimer = c.After(lifetime, func(c plane.Exclusive) { s.leave(c, m) })
	}
	return nil
}

func (s *Service) leave(c plane.Exclusive, m *member) {
	g, isIt := m.group, func(other *member) bool { return other == m }
	m.deleteTimer.Stop()
	m.reply.Stop()
	s.members--
	s.byFace[m.face.ID] = slices.DeleteFunc(s.byFace[m.face.ID], isIt)
	if len(s.byFace[m.face.ID]) == 0 {
		delete(s.byFace, m.face.ID)
	}
	g.members = slices.DeleteFunc(g.members, isIt)
	if len(g.members) == 0 {
		delete(s.groups, string(g.name))
	}
	_ = s.tellRouting(c, g) // only a join can fail
}

// tellRouting makes the router an anchor for its sources in SIM, and for its receivers in RIM.
func (s *Service) tellRouting(c plane.Exclusive, g *localGroup) error {
	if g.modality == routing.SIM {
		return s.router.SetMembership(c, g.name, g.has(control.GroupSource), g.has(control.GroupReceiver))
	}
	return s.router.SetMembership(c, g.name, g.has(control.GroupReceiver), false)
}

// FaceChanged implements plane.FaceObserver: membership ends with the application's face.
func (s *Service) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	if event == plane.FaceDestroyed {
		members := s.byFace[f.ID]
		delete(s.byFace, f.ID)
		for _, m := range members {
			s.leave(c, m)
		}
	}
}

func (s *Service) dropGroup(c plane.Exclusive, g *localGroup) {
	for len(g.members) > 0 {
		s.leave(c, g.members[0])
	}
}

func (s *Service) dropStaleGroups(c plane.Exclusive) {
	for _, name := range slices.Sorted(maps.Keys(s.groups)) {
		g := s.groups[name]
		if chosen, ok := s.chosenBy(g.name).(*instance); !ok || chosen.modality != g.modality {
			s.dropGroup(c, g)
		}
	}
}
