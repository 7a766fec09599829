package icm

import (
	"math"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

func roleName(role uint64) string {
	if role == control.GroupSource {
		return control.RoleSource
	}
	return control.RoleReceiver
}

// Report implements plane.Reporter.
func (s *Service) Report(_ plane.Exclusive, r *plane.Report) {
	r.Table("icm_members", table.UsageOf(&s.members.Quota))
	r.Table("icm_streams", table.UsageOf(&s.streams.held.Quota))
	r.Add("icm_objects_total", "Objects that were pushed on, not counting their copies.", float64(s.streams.passed))
	r.Add("icm_gaps_total", "Objects that were missing when a later one came.", float64(s.streams.gaps))
	for outcome, count := range s.streams.repairs {
		r.Add("icm_repairs_total", "Requests for objects that were pushed before.", float64(count), "outcome", group.Outcome(outcome).String())
	}
	r.Add("icm_members", "Local members of groups.", float64(s.sources), "role", control.RoleSource)
	r.Add("icm_members", "Local members of groups.", float64(s.members.Used().Entries-s.sources), "role", control.RoleReceiver)
}

// ListGroups returns the steps that describe each group with a known anchor, and then each with
// a local member. Of two descriptions of one group, the first counts.
func (s *Service) ListGroups(add func(control.Group)) plane.Step {
	if s.router == nil {
		return func(plane.Exclusive) bool { return false }
	}
	trees := s.router.WalkTrees(func(c plane.Exclusive, name ndn.Name, tree *control.Tree) { add(s.describe(c, name, tree)) })
	moreTrees, left := true, math.MaxInt
	return func(c plane.Exclusive) bool {
		if moreTrees {
			moreTrees = trees(c)
			return true
		}
		left = min(left, len(s.all))
		for _, g := range s.all[max(left-perStep, 0):left] {
			add(s.describe(c, g.name, &control.Tree{Role: control.RoleOutside, Neighbors: []control.RouterLink{}, Subscribers: []control.RouterLink{}}))
		}
		left -= perStep
		return left > 0
	}
}

func (s *Service) describe(c plane.Exclusive, name ndn.Name, tree *control.Tree) control.Group {
	described := control.Group{Name: name, Strategy: "none", Tree: tree, Members: []control.GroupMember{}}
	if chosen, ok := s.chosenBy(name).(*instance); ok {
		described.Strategy = strategyName(chosen.modality)
	} else {
		described.Refusal = "the group's name has no ICM strategy on this router, so its objects stop here"
	}
	if delivery := s.router.Group(name); delivery != nil {
		described.Objects = delivery.Objects.Load()
	}
	if g := s.groups[string(name)]; g != nil {
		for _, m := range g.members {
			described.Members = append(described.Members, m.describe(c))
		}
	}
	return described
}

// Course implements strategy.Tracer: a group's name leads to its nearest anchor, and there to the members that make it one.
func (i *instance) Course(a strategy.Actions, p *plane.Packet) strategy.Course {
	if isKey(p.Interest.Name) {
		return strategy.Course{Faces: strategy.Eligible(a, p), Manner: strategy.First}
	}
	course, role := strategy.Course{Manner: strategy.First, NoPIT: true}, uint64(control.GroupSource)
	if i.modality == routing.RIM {
		role = control.GroupReceiver
	}
	if g := i.service.groups[string(p.Interest.Name)]; g != nil {
		for _, m := range g.members {
			if m.role == role {
				course.Faces = append(course.Faces, m.face)
			}
		}
	}
	if next := i.service.router.Toward(p.Interest.Name); next != nil {
		course.Faces = append(course.Faces, next)
	}
	if len(course.Faces) == 0 {
		course.Obstacle = "the group has no " + roleName(role)
	}
	return course
}

func (m *member) describe(c plane.Exclusive) control.GroupMember {
	described := control.GroupMember{GroupFace: control.GroupFace{FaceID: uint64(m.face.ID), URI: m.face.RemoteURI},
		Role: roleName(m.role), ExpiresMs: -1}
	if m.deleteTimer.Pending() {
		described.ExpiresMs = (m.deleteTimer.At() - c.Now()).Milliseconds()
	}
	return described
}
