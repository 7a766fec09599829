package icm

import (
	"maps"
	"slices"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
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
	r.Table("icm_members", table.Usage{Entries: s.members, Limit: table.Limit{Entries: s.limits.Members}})
	r.Table("icm_streams", table.Usage{Entries: s.streams.used.Entries, Bytes: s.streams.used.Bytes, Limit: s.streams.limit})
	r.Add("icm_objects_total", "Objects that were pushed on, not counting their copies.", float64(s.streams.passed))
	byRole := map[uint64]int{}
	for _, g := range s.groups {
		for _, m := range g.members {
			byRole[m.role]++
		}
	}
	for _, role := range []uint64{control.GroupSource, control.GroupReceiver} {
		r.Add("icm_members", "Local members of groups.", float64(byRole[role]), "role", roleName(role))
	}
}

// Groups describes each group that has a local member or a known anchor, in order of name.
func (s *Service) Groups(c plane.Exclusive) (groups []control.Group) {
	if s.router == nil {
		return nil
	}
	trees := map[string]*control.Tree{}
	for name := range s.groups {
		trees[name] = &control.Tree{Role: control.RoleOutside, Neighbors: []control.RouterLink{}, Subscribers: []control.RouterLink{}}
	}
	for name, tree := range s.router.Trees() {
		trees[name] = &tree
	}
	for _, key := range slices.Sorted(maps.Keys(trees)) {
		name := ndn.Name(key)
		described := control.Group{Name: name, Strategy: "none", Tree: trees[key], Members: []control.GroupMember{}}
		if chosen, ok := s.chosenBy(name).(*instance); ok {
			described.Strategy = strategyName(chosen.modality)
		} else {
			described.Refusal = "the group's name has no ICM strategy on this router, so its objects stop here"
		}
		if delivery := s.router.Group(name); delivery != nil {
			described.Objects = delivery.Objects.Load()
		}
		if g := s.groups[key]; g != nil {
			for _, m := range g.members {
				described.Members = append(described.Members, m.describe(c))
			}
		}
		groups = append(groups, described)
	}
	return groups
}

func (m *member) describe(c plane.Exclusive) control.GroupMember {
	described := control.GroupMember{GroupFace: control.GroupFace{FaceID: uint64(m.face.ID), URI: m.face.RemoteURI},
		Role: roleName(m.role), ExpiresMs: -1}
	if m.deleteTimer.Pending() {
		described.ExpiresMs = (m.deleteTimer.At() - c.Now()).Milliseconds()
	}
	return described
}
