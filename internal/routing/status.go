package routing

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/adjacency"
	"ndnfwd/internal/table"
)

type counts struct {
	sent, received       [kinds]uint64 // records
	changes, rootChanges uint64
	refused, unproved    uint64
}

// Report implements plane.Reporter.
func (r *Router) Report(_ plane.Exclusive, report *plane.Report) {
	routes := table.UsageOf(&r.shares)
	routes.Bytes, routes.Limit = r.usedBytes(), r.options.Limit
	neighbors, candidates := r.sessions.Usage()
	report.Table("routing", routes)
	report.Table("routing_neighbors", neighbors)
	report.Table("routing_candidates", candidates)
	report.Table("routing_claims", table.UsageOf(&r.claims.quota))
	add := func(name, help string, value uint64, labels ...string) {
		report.Add(name, help, float64(value), labels...)
	}
	sessions := &r.sessions.Counts
	add("routing_messages_total", "Routing messages, with hellos and acknowledgements.", sessions.Sent, "direction", "out")
	add("routing_messages_total", "Routing messages, with hellos and acknowledgements.", sessions.Received, "direction", "in")
	add("routing_sent_bytes_total", "Bytes of routing messages sent.", sessions.BytesSent)
	add("routing_retransmissions_total", "Routing messages that were sent again.", sessions.Retransmitted)
	add("routing_sessions_total", "Sessions with neighbors, by outcome.", sessions.Established, "result", "established")
	add("routing_sessions_total", "Sessions with neighbors, by outcome.", sessions.Refused, "result", "refused")
	for k, word := range [kinds]string{"prefix", "group"} {
		add("routing_updates_total", "Records in routing messages.", r.counts.sent[k], "direction", "out", "kind", word)
		add("routing_updates_total", "Records in routing messages.", r.counts.received[k], "direction", "in", "kind", word)
	}
	add("routing_route_changes_total", "Changes of a route's anchor, distance or preferred next hop.", r.counts.changes)
	add("routing_refused_prefixes_total", "Prefixes and next hops that found no room.", r.counts.refused)
	add("routing_unproved_prefixes_total", "Adverts that were refused for lack of a certificate.", r.counts.unproved)
	add("routing_duplicate_names", "Names that two routers have.", uint64(len(r.twins())))

	var inTree, branches uint64
	for _, rt := range r.routes[multipoint] {
		if rt.group.joined {
			inTree++
		}
		for i := range rt.peers {
			if rt.group.inTreeWith(&rt.peers[i]) {
				branches++
			}
		}
	}
	add("icm_groups", "Groups in the multipoint routing table.", uint64(len(r.routes[multipoint])))
	add("icm_trees", "Groups whose MIDST this router is in.", inTree)
	add("icm_tree_neighbors", "Neighbors in a MIDST, summed over groups.", branches)
	add("icm_root_changes_total", "Changes of the root, in groups of which this router is an anchor.", r.counts.rootChanges)
}

// Warnings returns a sentence for each name that two routers have, for a prefix of
// this router that has no certificate, and for an advert that was refused in the last minute.
func (r *Router) Warnings(c plane.Exclusive) (all []string) {
	for _, name := range r.twins() {
		all = append(all, twinWarning(name))
	}
	if len(r.uncertified) > 0 {
		first := slices.MinFunc(slices.Collect(maps.Keys(r.uncertified)), func(a, b *route) int { return a.name().Compare(b.name()) })
		all = append(all, UncertifiedWarning(first.name()))
	}
	if r.unproved != "" && c.Now()-r.unprovedAt < time.Minute {
		all = append(all, r.unproved)
	}
	return all
}

// Neighbors lists the neighbours, and the faces that should have one.
func (r *Router) Neighbors(c plane.Exclusive) []control.Neighbor {
	all := []control.Neighbor{}
	r.sessions.Links(c, func(f *face.Face, n *adjacency.Neighbor, problem string) {
		row := control.Neighbor{FaceID: uint64(f.ID), URI: f.RemoteURI, Problem: problem}
		if n != nil {
			row.Router, row.Cost, row.Uptime = n.Name, n.Cost%adjacency.Unmeasured, c.Now()-n.Since
		}
		all = append(all, row)
	})
	return all
}

// Anchors lists the reachable prefixes and groups on and under a prefix, in no particular order and in one pause.
func (r *Router) Anchors(under ndn.Name) []control.AnchorRoute {
	all := []control.AnchorRoute{}
	next := r.WalkAnchors(under, func(row control.AnchorRoute) { all = append(all, row) })
	for more := true; more; {
		more = next(nil)
	}
	return all
}

// WalkAnchors returns the steps that visit what Anchors would return. One may be visited twice if others go meanwhile.
func (r *Router) WalkAnchors(under ndn.Name, visit func(control.AnchorRoute)) plane.Step {
	return r.walk(func(_ plane.Exclusive, rt *route) bool {
		listed := rt.nearest.selected.anchor != "" && strings.HasPrefix(rt.prefix, string(under))
		if listed {
			visit(rt.describe())
		}
		return listed
	})
}

// walk returns the steps that visit every route. The visitor reports whether it has described the route, which takes time.
func (r *Router) walk(visit func(plane.Exclusive, *route) bool) plane.Step {
	const perStep, perDescription = 8192, 64
	left := math.MaxInt
	return func(c plane.Exclusive) bool {
		left = min(left, len(r.all))
		for work := 0; left > 0 && work < perStep; work++ {
			left-- // from the end, since the last route takes the place of one that goes
			if visit(c, r.all[left]) {
				work += perDescription
			}
		}
		return left > 0
	}
}

func (rt *route) describe() control.AnchorRoute {
	selected := rt.nearest.selected
	row := control.AnchorRoute{Prefix: rt.name(), Group: rt.group != nil, Anchor: ndn.Name(selected.anchor),
		Distance: selected.distance, Sequence: selected.seq, NextHops: []control.AnchorHop{}}
	for _, h := range rt.appendNextHops(make([]table.Route, 0, 8)) {
		p := &rt.peers[slices.IndexFunc(rt.peers, func(p peer) bool { return p.Face.ID == h.Face })]
		row.NextHops = append(row.NextHops, control.AnchorHop{RouterLink: p.describe(), Anchor: ndn.Name(p.heard.anchor), Distance: h.Cost})
	}
	slices.SortStableFunc(row.NextHops, func(a, b control.AnchorHop) int {
		return cmp.Or(cmp.Compare(a.Distance, b.Distance), a.Anchor.Compare(b.Anchor))
	})
	return row
}

func (n *neighbor) describe() control.RouterLink {
	return control.RouterLink{Router: n.Name, FaceID: uint64(n.Face.ID)}
}

// Trees returns this router's place in each group that has a reachable anchor or a local receiver, by encoded name.
func (r *Router) Trees() map[string]control.Tree {
	all := map[string]control.Tree{}
	for name, rt := range r.routes[multipoint] {
		if rt.nearest.selected.anchor != "" || rt.group.receives {
			all[name] = r.describeTree(rt)
		}
	}
	return all
}

func (r *Router) describeTree(rt *route) control.Tree {
	g := rt.group
	tree := control.Tree{Role: control.RoleOutside, Neighbors: []control.RouterLink{}, Subscribers: []control.RouterLink{},
		AnchorDistance: rt.nearest.selected.distance, RootDistance: g.root.selected.distance}
	if anchor := rt.nearest.selected.anchor; anchor != "" {
		tree.Anchor = ndn.Name(anchor)
	}
	if root := g.root.selected.anchor; root != "" {
		tree.Root = ndn.Name(root)
	}
	switch {
	case g.root.selected.anchor == r.name:
		tree.Role = control.RoleRoot
	case g.anchor:
		tree.Role = control.RoleAnchor
	case g.joined:
		tree.Role = control.RoleRelay
	}
	for i := range rt.peers {
		p := &rt.peers[i]
		if g.inTreeWith(p) {
			tree.Neighbors = append(tree.Neighbors, p.describe())
			if g.isParent(p) {
				tree.Parent = p.Name
			}
		} else if p.branch.heard&longInterest != 0 {
			tree.Subscribers = append(tree.Subscribers, p.describe())
		}
	}
	return tree
}
