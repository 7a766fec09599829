package table

import (
	"time"

	"ndnfwd/internal/ndn"
)

// prefixTree lets CanBePrefix find a shard's packets. It has a node for each
// proper prefix of their names, known by hash alone; a match is confirmed on the
// packet's real name. A packet hangs from its longest proper prefix, so storing
// the next segment of a file touches one existing node.
//
// Lists are kept newest first, and a node knows how long anything below it may
// stay fresh, so a search takes the first path that it tries nearly always.
type prefixTree struct {
	index index
	nodes pool[treeNode]
	// newest is the node that the last packet hangs from, or 0. It and its ancestors lead their lists.
	newest ref
}

type treeNode struct {
	hash       uint64
	freshUntil time.Duration
	firstChild ref
	firstEntry ref
	place      treePlace
}

// treePlace is a node's or an entry's position among its siblings.
type treePlace struct{ parent, prev, next ref }

const (
	treeNodeCost = 56
	maxTreeDepth = 32
	// searchBudget bounds one search of a shard. Running out is a cache miss.
	searchBudget = 256
	// freshSlack lets the next segments of a file leave their ancestors as they are.
	freshSlack = 10 * time.Millisecond
)

func treeDepth(length int) int { return max(min(length, maxTreeDepth), 0) }

func (t *prefixTree) find(hash uint64) ref {
	for r := range t.index.under(hash) {
		if t.nodes.at(r).hash == hash {
			return r
		}
	}
	return 0
}

// ensure returns the node of a prefix, making it and its ancestors as needed.
func (t *prefixTree) ensure(name *ndn.HashedName, length int) ref {
	if length == 0 {
		return 0
	}
	if r := t.find(name.Hash(length)); r != 0 {
		return r
	}
	parent := t.ensure(name, length-1)
	r, node := t.nodes.take()
	node.hash = name.Hash(length)
	t.index.add(node.hash, r)
	t.linkNode(r, parent)
	return r
}

func (t *prefixTree) linkNode(r, parent ref) {
	if parent == 0 {
		return
	}
	first := &t.nodes.at(parent).firstChild
	t.nodes.at(r).place = (treePlace{parent: parent, next: *first})
	if *first != 0 {
		t.nodes.at(*first).place.prev = r
	}
	*first = r
}

func (t *prefixTree) unlinkNode(place treePlace) {
	if place.next != 0 {
		t.nodes.at(place.next).place.prev = place.prev
	}
	if place.prev != 0 {
		t.nodes.at(place.prev).place.next = place.next
	} else if place.parent != 0 {
		t.nodes.at(place.parent).firstChild = place.next
	}
}

func (s *csShard) addToTree(r ref, name *ndn.HashedName) {
	t, e := &s.tree, s.entries.at(r)
	parent, depth := t.newest, treeDepth(name.Len()-1)
	if parent == 0 || t.nodes.at(parent).hash != name.Hash(depth) {
		parent = t.ensure(name, depth)
	}
	if parent == 0 {
		return
	}
	first := &t.nodes.at(parent).firstEntry
	e.place = (treePlace{parent: parent, next: *first})
	if *first != 0 {
		s.entries.at(*first).place.prev = r
	}
	*first = r
	if parent != t.newest || t.nodes.at(parent).freshUntil < e.freshUntil {
		t.promote(parent, e.freshUntil+freshSlack)
	}
}

// promote makes a node the newest.
func (t *prefixTree) promote(r ref, freshUntil time.Duration) {
	t.newest = r
	for at := r; at != 0; {
		node := t.nodes.at(at)
		node.freshUntil = max(node.freshUntil, freshUntil)
		if node.place.prev != 0 {
			t.unlinkNode(node.place)
			t.linkNode(at, node.place.parent)
		}
		at = node.place.parent
	}
}

func (s *csShard) removeFromTree(r ref) {
	t, place := &s.tree, s.entries.at(r).place
	if place.next != 0 {
		s.entries.at(place.next).place.prev = place.prev
	}
	if place.prev != 0 {
		s.entries.at(place.prev).place.next = place.next
		return
	}
	if place.parent != 0 {
		t.nodes.at(place.parent).firstEntry = place.next
	}
	for at := place.parent; at != 0; {
		node := *t.nodes.at(at)
		if node.firstChild != 0 || node.firstEntry != 0 {
			return
		}
		t.unlinkNode(node.place)
		t.index.remove(node.hash, at)
		t.nodes.release(at)
		if at == t.newest {
			t.newest = 0
		}
		at = node.place.parent
	}
}

// findUnder returns an entry whose name extends prefix and that is fresh after freshAt, or 0.
func (s *csShard) findUnder(prefix *ndn.HashedName, freshAt time.Duration, budget int) ref {
	if top := s.tree.find(prefix.Hash(treeDepth(prefix.Len()))); top != 0 {
		return s.search(top, prefix.Name, freshAt, &budget)
	}
	return 0
}

func (s *csShard) search(at ref, prefix ndn.Name, freshAt time.Duration, budget *int) (best ref) {
	node := s.tree.nodes.at(at)
	if node.freshUntil <= freshAt {
		return 0
	}
	for r := node.firstEntry; r != 0 && best == 0 && *budget > 0; r = s.entries.at(r).place.next {
		*budget--
		if e := s.entries.at(r); e.freshUntil > freshAt && s.packets.isUnder(e.packet, prefix) {
			best = r
		}
	}
	for child := node.firstChild; child != 0 && *budget > 0; child = s.tree.nodes.at(child).place.next {
		*budget--
		if r := s.search(child, prefix, freshAt, budget); r != 0 {
			if best == 0 || s.entries.at(r).stored > s.entries.at(best).stored {
				best = r
			}
			break
		}
	}
	return best
}
