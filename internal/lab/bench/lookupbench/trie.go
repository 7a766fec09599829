package lookupbench

import (
	"bytes"

	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// trie is the Name Prefix Trie: a node for every component. One hash table holds
// all edges, so a step costs the same however many siblings there are.
type trie struct {
	key   ndn.HashKey
	edges *slots
	nodes records
	root  uint32

	steps  []trieStep
	wishes prefetch.Wishlist
}

// The words of a node.
const (
	nodeValue = iota
	nodeParent
	nodeChildren
	nodeWords
)

func newTrie(key ndn.HashKey, expected int) *trie {
	t := &trie{key: key, edges: newSlots(expected * 5 / 4), nodes: records{words: nodeWords}}
	t.root = t.nodes.add(nil)
	return t
}

func (t *trie) child(parent uint32, component []byte) (child uint32, found bool) {
	return t.edges.find(t.key.Extend(uint64(parent), component), func(child uint32) bool {
		return t.nodes.at(child).word(nodeParent) == parent && bytes.Equal(t.nodes.text(child), component)
	})
}

func (t *trie) longest(name ndn.Name) lookup.Match {
	best := lookup.Match{Len: -1}
	for node, depth, found := t.root, 0, true; found; depth++ {
		if value := t.nodes.at(node).word(nodeValue); value != 0 {
			best = lookup.Match{Len: depth, Value: value}
		}
		if len(name) == 0 {
			break
		}
		size := componentSize(name)
		node, found = t.child(node, name[:size])
		name = name[size:]
	}
	return best
}

// trieStep is one name of a batch on its way down.
type trieStep struct {
	rest        ndn.Name
	component   []byte
	hash        uint64
	node, child uint32
	name        int
}

// matchAll takes all names down a level at a time, fetching their edges together, and then their nodes.
func (t *trie) matchAll(queries *Names, first, count int, answers *tally) {
	t.steps = t.steps[:0]
	for i := range count {
		t.steps = append(t.steps, trieStep{rest: queries.at(first + i), node: t.root, name: i})
	}
	for depth := 0; len(t.steps) > 0; depth++ {
		for _, s := range t.steps {
			if value := t.nodes.at(s.node).word(nodeValue); value != 0 {
				answers.addAny(s.name, lookup.Match{Len: depth, Value: value})
			}
		}
		t.advance(t.wishEdge)
		t.advance(t.wishNode)
		t.advance(t.descend)
	}
}

// advance keeps the names for which a step succeeds, and fetches what they wished for.
func (t *trie) advance(step func(*trieStep) bool) {
	kept := 0
	for i := range t.steps {
		if step(&t.steps[i]) {
			t.steps[kept] = t.steps[i]
			kept++
		}
	}
	t.steps = t.steps[:kept]
	t.wishes.Fetch()
}

func (t *trie) wishEdge(s *trieStep) bool {
	if len(s.rest) == 0 {
		return false
	}
	size := componentSize(s.rest)
	s.component, s.rest = s.rest[:size], s.rest[size:]
	s.hash = t.key.Extend(uint64(s.node), s.component)
	t.edges.wish(&t.wishes, s.hash)
	return true
}

func (t *trie) wishNode(s *trieStep) bool {
	s.child = t.edges.firstTagged(s.hash)
	if s.child != 0 {
		t.nodes.wish(&t.wishes, s.child, len(s.component))
	}
	return s.child != 0
}

func (t *trie) descend(s *trieStep) (found bool) {
	if t.nodes.at(s.child).word(nodeParent) == s.node && bytes.Equal(t.nodes.text(s.child), s.component) {
		s.node = s.child
		return true
	}
	s.node, found = t.child(s.node, s.component)
	return found
}

func (t *trie) insert(prefix ndn.Name, value uint32) {
	node := t.root
	for len(prefix) > 0 {
		component := prefix[:componentSize(prefix)]
		child, found := t.child(node, component)
		if !found {
			child = t.nodes.add(component)
			t.nodes.at(child).setWord(nodeParent, node)
			t.edges = t.edges.add(t.key.Extend(uint64(node), component), child)
			parent := t.nodes.at(node)
			parent.setWord(nodeChildren, parent.word(nodeChildren)+1)
		}
		node, prefix = child, prefix[len(component):]
	}
	t.nodes.at(node).setWord(nodeValue, value)
}

func (t *trie) delete(prefix ndn.Name) {
	node := t.root
	for len(prefix) > 0 {
		size := componentSize(prefix)
		child, found := t.child(node, prefix[:size])
		if !found {
			return
		}
		node, prefix = child, prefix[size:]
	}
	fields := t.nodes.at(node)
	fields.setWord(nodeValue, 0)
	for node != t.root && fields.word(nodeValue) == 0 && fields.word(nodeChildren) == 0 {
		parent := fields.word(nodeParent)
		t.edges.remove(t.key.Extend(uint64(parent), t.nodes.text(node)), node)
		t.nodes.remove(node)
		node, fields = parent, t.nodes.at(parent)
		fields.setWord(nodeChildren, fields.word(nodeChildren)-1)
	}
}

func (t *trie) bytes() int { return t.edges.bytes() + t.nodes.bytes() }

// componentSize measures the first component of a valid name.
func componentSize(name ndn.Name) int {
	if name[0] < 253 && name[1] < 253 {
		return 2 + int(name[1])
	}
	return len(name.Prefix(1))
}
