package topology

import (
	"slices"

	"ndnfwd/internal/base/textfile"
)

// Segment is bridges that are linked together, and all their links.
type Segment struct {
	Links      []int
	Forwarders []int
}

// Neighbor is a forwarder that another reaches directly or through bridges.
type Neighbor struct {
	Node int
	Cost uint64
	Path []int // the links that lead there
}

// maxSegment bounds a segment, whose every pair of forwarders are neighbours.
const maxSegment = 1000

// Finish checks the topology as a whole, and finds its segments and neighbours.
func (t *Topology) Finish() error {
	if !slices.ContainsFunc(t.Nodes, func(n Node) bool { return n.Kind != Bridge }) {
		return textfile.Errorf(t.File, 0, "the topology has no nodes; list them under [nodes]")
	}
	if err := t.findSegments(); err != nil {
		return err
	}
	linksOf := make([][]int, len(t.Nodes))
	for i, link := range t.Links {
		linksOf[link.A], linksOf[link.B] = append(linksOf[link.A], i), append(linksOf[link.B], i)
	}
	t.Neighbors = make([][]Neighbor, len(t.Nodes))
	for i, node := range t.Nodes {
		if node.Kind != Bridge {
			t.Neighbors[i] = t.explore(nil, linksOf, Neighbor{Node: i})
		}
	}
	return t.keepListedFaces()
}

// Other returns the end of the link that is not node.
func (l *Link) Other(node int) int { return l.A + l.B - node }

func (t *Topology) explore(found []Neighbor, linksOf [][]int, from Neighbor) []Neighbor {
	for _, i := range linksOf[from.Node] {
		if slices.Contains(from.Path, i) {
			continue
		}
		next := Neighbor{t.Links[i].Other(from.Node), from.Cost + t.Links[i].cost(), append(slices.Clip(from.Path), i)}
		if t.Nodes[next.Node].Kind == Bridge {
			found = t.explore(found, linksOf, next)
		} else {
			found = append(found, next)
		}
	}
	return found
}

func (t *Topology) findSegments() error {
	isBridge := func(node int) bool { return t.Nodes[node].Kind == Bridge }
	parts := newPartition(len(t.Nodes))
	for i, link := range t.Links {
		if isBridge(link.A) && isBridge(link.B) && !parts.join(link.A, link.B) {
			return textfile.Errorf(t.File, link.Line, "%s closes a loop of plain switches, in which frames would circle; remove it, or give a switch type=fwd", t.LinkName(i))
		}
	}
	t.Segments = nil
	segmentOf := map[int]int{}
	for i, link := range t.Links {
		bridge := link.A
		if !isBridge(bridge) {
			bridge = link.B
			if !isBridge(bridge) {
				continue
			}
		}
		if _, ok := segmentOf[parts.find(bridge)]; !ok {
			segmentOf[parts.find(bridge)], t.Segments = len(t.Segments), append(t.Segments, Segment{})
		}
		segment, other := &t.Segments[segmentOf[parts.find(bridge)]], link.Other(bridge)
		segment.Links = append(segment.Links, i)
		switch {
		case len(segment.Links) > maxSegment:
			return textfile.Errorf(t.File, link.Line, "a segment has more than %d links; give a switch type=fwd", maxSegment)
		case slices.Contains(segment.Forwarders, other):
			return textfile.Errorf(t.File, link.Line, "%q is linked to one segment twice; remove %s", t.Nodes[other].Name, t.LinkName(i))
		case !isBridge(other):
			segment.Forwarders = append(segment.Forwarders, other)
		}
	}
	return nil
}

// keepListedFaces narrows the neighbours to those of [faces], if there is such a section.
func (t *Topology) keepListedFaces() error {
	if len(t.Faces) == 0 {
		return nil
	}
	kept := make([][]Neighbor, len(t.Nodes))
	for _, f := range t.Faces {
		for _, pair := range [][2]int{{f.A, f.B}, {f.B, f.A}} {
			isOther := func(n Neighbor) bool { return n.Node == pair[1] }
			i := slices.IndexFunc(t.Neighbors[pair[0]], isOther)
			if i < 0 {
				return textfile.Errorf(t.File, f.Line, "%q and %q share no link or switch, so no face can join them", t.Nodes[f.A].Name, t.Nodes[f.B].Name)
			}
			neighbor := t.Neighbors[pair[0]][i]
			if f.Cost > 0 {
				neighbor.Cost = f.Cost
			}
			kept[pair[0]] = append(slices.DeleteFunc(kept[pair[0]], isOther), neighbor)
		}
	}
	t.Neighbors = kept
	return nil
}
