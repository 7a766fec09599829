package scenario

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// maxTreeSections keeps the report of a run with many groups readable.
const maxTreeSections = 8

// reportTrees draws the MIDST of each ICM group as the run left it, and adds the metrics icm.roots and icm.tree_links.
func reportTrees(r *Run) {
	sections, routers, roots, links := map[string]*Section{}, 0, 0, 0
	for i := range r.Topology.Nodes {
		trees, isRouter := r.backend.Trees(i)
		if !isRouter {
			continue
		}
		routers++
		for name, tree := range trees {
			if tree.Role == control.RoleOutside {
				continue
			}
			if sections[name] == nil {
				sections[name] = &Section{Title: fmt.Sprint("The tree of ", ndn.Name(name)), Nodes: map[int]string{},
					Columns: []string{"node", "role", "root", "distance", "tree neighbours"}}
			}
			r.addToTree(sections[name], i, &tree)
			if tree.Role == control.RoleRoot {
				roots++
			} else if tree.Parent != nil {
				links++
			}
		}
	}
	if routers > 0 {
		r.Result.Metrics["icm.roots"], r.Result.Metrics["icm.tree_links"] = float64(roots), float64(links)
	}
	for _, name := range slices.Sorted(maps.Keys(sections))[:min(len(sections), maxTreeSections)] {
		section := sections[name]
		slices.Sort(section.Links)
		section.Links = slices.Compact(section.Links)
		section.Text = fmt.Sprintf("Routers in the tree at the end of the run: %d. Anchors among them: %d.", len(section.Rows), len(section.Nodes))
		r.Result.Sections = append(r.Result.Sections, *section)
	}
	if len(sections) > maxTreeSections {
		r.Note(fmt.Sprintf("only %d of the %d trees are shown", maxTreeSections, len(sections)))
	}
}

func (r *Run) addToTree(section *Section, node int, tree *control.Tree) {
	var neighbors []string
	for _, n := range tree.Neighbors {
		neighbors = append(neighbors, n.Router.String())
		if n.Router.Equal(tree.Parent) {
			section.Links = append(section.Links, r.backend.Behind(node, n.FaceID)...)
		}
	}
	if tree.Role != control.RoleRelay {
		section.Nodes[node] = tree.Role
	}
	section.Rows = append(section.Rows,
		[]string{r.Topology.Nodes[node].Name, tree.Role, tree.Root.String(), fmt.Sprint(tree.RootDistance), strings.Join(neighbors, " ")})
}
