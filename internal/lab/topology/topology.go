// Package topology describes networks for the simulator and for Mininet. It
// reads Mini-NDN's files, generates regular shapes and finds shortest paths.
package topology

import (
	"errors"
	"fmt"
	"path"
	"strings"
	"unicode"

	"ndnfwd/internal/base/textfile"
)

// Limits keep a mistyped size from exhausting the machine.
const (
	MaxNodes = 200_000
	MaxLinks = 2_000_000
	maxName  = 64
)

// Kind says what a node is.
type Kind string

// The kinds.
const (
	Host   Kind = "host"   // a forwarder
	Switch Kind = "switch" // a forwarder that stands where a switch would
	Bridge Kind = "bridge" // a plain Ethernet switch: the nodes behind it share a segment
)

// Node is a forwarder or a bridge.
type Node struct {
	Name   string
	Kind   Kind
	Params map[string]string // keys that fwd does not use are kept for others
	At     *Point            // where a generator placed it
}

// Point is a place in the unit square.
type Point struct{ X, Y float64 }

// Link is a cable between two nodes, by index.
type Link struct {
	A, B int
	Properties
	Line int // in the file; 0 if generated
}

// Face is a line of [faces]: two forwarders that are neighbours for routing.
type Face struct {
	A, B int
	Cost uint64 // 0 to follow the links
	Line int
}

// Topology is nodes and links. Finish must be called before it is used.
type Topology struct {
	File  string
	Nodes []Node
	Links []Link
	Faces []Face
	// Warnings name the first few things in the file that have no effect.
	Warnings []string

	// Set by Finish.
	Segments  []Segment
	Neighbors [][]Neighbor // by node

	byName  map[string]int
	linksOf [][]int // by node
}

// AddNode adds a node. Names are kept in lower case, as Mini-NDN does.
func (t *Topology) AddNode(node Node) (int, error) {
	node.Name = strings.ToLower(node.Name)
	unfit := func(r rune) bool { return r == ':' || unicode.IsSpace(r) || !unicode.IsPrint(r) }
	switch _, exists := t.byName[node.Name]; {
	case node.Name == "" || len(node.Name) > maxName || strings.ContainsFunc(node.Name, unfit):
		return 0, fmt.Errorf("%.80q is not a node name; write 1 to %d characters with no space or colon", node.Name, maxName)
	case exists:
		return 0, fmt.Errorf("node %q is listed twice (letter case does not matter)", node.Name)
	case len(t.Nodes) == MaxNodes:
		return 0, fmt.Errorf("there are more than %d nodes", MaxNodes)
	case t.byName == nil:
		t.byName = map[string]int{}
	}
	t.byName[node.Name], t.Nodes = len(t.Nodes), append(t.Nodes, node)
	return len(t.Nodes) - 1, nil
}

// AddLink adds a link. Two nodes may have several.
func (t *Topology) AddLink(link Link) error {
	switch {
	case link.A == link.B:
		return fmt.Errorf("the link joins %q to itself", t.Nodes[link.A].Name)
	case len(t.Links) == MaxLinks:
		return fmt.Errorf("there are more than %d links", MaxLinks)
	}
	t.Links = append(t.Links, link)
	return nil
}

// Node finds a node by name.
func (t *Topology) Node(name string) (int, error) {
	if i, ok := t.byName[strings.ToLower(name)]; ok {
		return i, nil
	}
	if len(t.Nodes) == 0 {
		return 0, fmt.Errorf("there is no node %.80q; list it under [nodes]", name)
	}
	names := make([]string, len(t.Nodes))
	for i, node := range t.Nodes {
		names[i] = node.Name
	}
	return 0, fmt.Errorf("there is no node %.80q; the nearest name is %q", name, textfile.Nearest(strings.ToLower(name), names))
}

// Forwarder finds a node that is not a bridge.
func (t *Topology) Forwarder(name string) (int, error) {
	i, err := t.Node(name)
	if err == nil && t.Nodes[i].Kind == Bridge {
		err = fmt.Errorf("%q is a plain switch, which runs no forwarder; give it type=fwd", name)
	}
	return i, err
}

// Between finds the links between two nodes, by their names.
func (t *Topology) Between(a, b string) (links []int, err error) {
	from, errA := t.Node(a)
	to, errB := t.Node(b)
	if err := errors.Join(errA, errB); err != nil {
		return nil, err
	}
	for _, i := range t.linksOf[from] {
		if t.Links[i].Other(from) == to {
			links = append(links, i)
		}
	}
	if len(links) == 0 {
		return nil, fmt.Errorf("no link joins %q and %q", a, b)
	}
	return links, nil
}

// LinkName is a link's name, as in a:b.
func (t *Topology) LinkName(link int) string {
	return t.Nodes[t.Links[link].A].Name + ":" + t.Nodes[t.Links[link].B].Name
}

// Select returns, in the topology's order, the forwarders that any of the words
// mean. A word is a name, a pattern such as h*, or one of all, hosts, switches,
// leaves and centre. With ! in front, it takes nodes away again.
func (t *Topology) Select(words []string) (selected []int, err error) {
	chosen := make([]bool, len(t.Nodes))
	for _, word := range words {
		pattern, without := strings.CutPrefix(strings.ToLower(word), "!")
		if i, ok := t.byName[pattern]; ok && t.Nodes[i].Kind != Bridge {
			chosen[i] = !without
			continue
		}
		if pattern == "centre" || pattern == "center" {
			chosen[t.centre()] = !without
			continue
		}
		found := false
		for i, node := range t.Nodes {
			if node.Kind != Bridge && t.matches(pattern, i) {
				chosen[i], found = !without, true
			}
		}
		if !found {
			_, err := t.Forwarder(pattern)
			return nil, err
		}
	}
	for i := range chosen {
		if chosen[i] {
			selected = append(selected, i)
		}
	}
	if len(selected) == 0 {
		return nil, errors.New("no node is chosen; write a name, a pattern such as h*, or all")
	}
	return selected, nil
}

func (t *Topology) matches(pattern string, node int) bool {
	switch pattern {
	case "all":
		return true
	case "hosts":
		return t.Nodes[node].Kind == Host
	case "switches":
		return t.Nodes[node].Kind == Switch
	case "leaves":
		return len(t.Neighbors[node]) == 1
	}
	matched, _ := path.Match(pattern, t.Nodes[node].Name)
	return matched
}
