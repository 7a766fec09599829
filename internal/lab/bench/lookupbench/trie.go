package lookupbench

import (
	"bytes"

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
