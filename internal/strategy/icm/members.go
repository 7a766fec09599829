package icm

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing"
	"ndnfwd/internal/table"
)

// localGroup is a group's members on this router.
type localGroup struct {
	name     ndn.Name
	modality routing.Modality
	members  []*member
	index    int // in Service.all
}

// member is one face in one role.
type member struct {
	group       *localGroup
	face        *face.Face
	account     table.Account
	role        uint64
	gone        bool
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

// perStep is how many members or groups are dealt with while forwarding waits.
const perStep = 64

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
		if !s.members.Admits(accountOf(f), 0) {
			c.Drop(f, drop.PushLimit)
			return errMembersFull
		}
		m = &member{group: g, face: f, account: accountOf(f), role: role}
		s.add(m)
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

func accountOf(f *face.Face) table.Account { return table.Account{Owner: f.Owner, Face: f.ID} }

func (s *Service) add(m *member) {
	g := m.group
	if len(g.members) == 0 {
		g.index = len(s.all)
		s.groups[string(g.name)], s.all = g, append(s.all, g)
	}
	g.members, s.byFace[m.face.ID] = append(g.members, m), append(s.byFace[m.face.ID], m)
	s.count(m, 1)
}

func (s *Service) count(m *member, change int) {
	s.members.Add(m.account, change, 0)
	if m.role == control.GroupSource {
		s.sources += change
	}
}

func (s *Service) leave(c plane.Exclusive, m *member) {
	if m.gone {
		return
	}
	m.gone = true
	g, isIt := m.group, func(other *member) bool { return other == m }
	m.deleteTimer.Stop()
	m.reply.Stop()
	s.count(m, -1)
	s.byFace[m.face.ID] = slices.DeleteFunc(s.byFace[m.face.ID], isIt)
	if len(s.byFace[m.face.ID]) == 0 {
		delete(s.byFace, m.face.ID)
	}
	g.members = slices.DeleteFunc(g.members, isIt)
	if len(g.members) == 0 {
		delete(s.groups, string(g.name))
		last := len(s.all) - 1
		s.all[last].index, s.all[g.index] = g.index, s.all[last]
		s.all[last], s.all = nil, s.all[:last]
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
		plane.ForEach(c, members, perStep, s.leave, nil)
	}
}

func (s *Service) dropGroup(c plane.Exclusive, g *localGroup) {
	for len(g.members) > 0 {
		s.leave(c, g.members[0])
	}
}

func (s *Service) dropStaleGroups(c plane.Exclusive) {
	plane.ForEach(c, slices.Clone(s.all), perStep, func(c plane.Exclusive, g *localGroup) {
		if chosen, ok := s.chosenBy(g.name).(*instance); !ok || chosen.modality != g.modality {
			s.dropGroup(c, g)
		}
	}, nil)
}
