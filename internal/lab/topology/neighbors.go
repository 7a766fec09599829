package topology

import (
	"cmp"
	"fmt"
	"slices"

	"ndnfwd/internal/base/textfile"
)

// Segment is bridges that are linked together, and all their links.
type Segment struct {
	Links      []int
	Forwarders []int // one for each link that has one, in their order
}

// Neighbor is a forwarder that another reaches directly or through bridges.
type Neighbor struct {
	Node int
	Cost uint64
	Path []int // the links that lead there
}

// Every two forwarders of a segment are neighbours.
const maxSegment, maxSegmentPairs = 1000, 10_000_000

// Finish checks the topology as a whole, and finds its segments and neighbours.
func (t *Topology) Finish() error {
	if !slices.ContainsFunc(t.Nodes, func(n Node) bool { return n.Kind != Bridge }) {
		return textfile.Errorf(t.File, 0, "the topology has no nodes; list them under [nodes]")
	}
	if err := t.findSegments(); err != nil {
		return err
	}
	t.linksOf = make([][]int, len(t.Nodes))
	for i, link := range t.Links {
		t.linksOf[link.A], t.linksOf[link.B] = append(t.linksOf[link.A], i), append(t.linksOf[link.B], i)
	}
	t.Neighbors = make([][]Neighbor, len(t.Nodes))
	for i, node := range t.Nodes {
		if node.Kind != Bridge {
			t.Neighbors[i] = slices.DeleteFunc(t.explore(nil, Neighbor{Node: i}), func(n Neighbor) bool { return n.Node == i })
		}
	}
	t.keepListedFaces()
	return nil
}

// Other returns the end of the link that is not node.
func (l *Link) Other(node int) int { return l.A + l.B - node }

func (t *Topology) explore(found []Neighbor, from Neighbor) []Neighbor {
	for _, i := range t.linksOf[from.Node] {
		if slices.Contains(from.Path, i) {
			continue
		}
		next := Neighbor{t.Links[i].Other(from.Node), from.Cost + t.Links[i].cost(), append(slices.Clip(from.Path), i)}
		if t.Nodes[next.Node].Kind == Bridge {
			found = t.explore(found, next)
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
			return textfile.Errorf(t.File, link.Line, "%s closes a loop of plain switches; as in Mini-NDN they run no spanning tree, so a broadcast would circle for ever; remove the link, or give a switch type=fwd", t.LinkName(i))
		}
	}
	t.Segments = nil
	segmentOf, pairs := map[int]int{}, 0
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
		case pairs > maxSegmentPairs:
			return textfile.Errorf(t.File, link.Line, "more than %d pairs of nodes share a segment; give switches type=fwd", maxSegmentPairs)
		case !isBridge(other):
			pairs += len(segment.Forwarders)
			segment.Forwarders = append(segment.Forwarders, other)
		}
	}
	return nil
}

// Neighbor returns the cheapest way from a forwarder to a neighbour, or nil if there is none.
func (t *Topology) Neighbor(node, other int) (best *Neighbor) {
	for i, n := range t.Neighbors[node] {
		if n.Node == other && (best == nil || n.Cost < best.Cost) {
			best = &t.Neighbors[node][i]
		}
	}
	return best
}

// keepListedFaces narrows the neighbours to those of [faces], if there is such a section.
func (t *Topology) keepListedFaces() {
	if len(t.Faces) == 0 {
		return
	}
	kept := make([][]Neighbor, len(t.Nodes))
	for _, f := range t.Faces {
		if t.Neighbor(f.A, f.B) == nil {
			t.warn(f.Line, fmt.Errorf("%q and %q share no link or switch, so no face can join them", t.Nodes[f.A].Name, t.Nodes[f.B].Name))
			continue
		}
		for _, pair := range [][2]int{{f.A, f.B}, {f.B, f.A}} {
			neighbor := *t.Neighbor(pair[0], pair[1])
			neighbor.Cost = cmp.Or(f.Cost, neighbor.Cost)
			kept[pair[0]] = append(slices.DeleteFunc(kept[pair[0]], func(n Neighbor) bool { return n.Node == pair[1] }), neighbor)
		}
	}
	t.Neighbors = kept
}
