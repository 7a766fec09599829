package lookup

import (
	"bytes"
	"cmp"
	"math/bits"
	"runtime"

	"ndnfwd/internal/ndn"
)

// Cursor is the progress of a walk. The zero value starts one.
//
// It holds the furthest prefix visited, in an order that depends on the prefixes
// alone and not on the tree's shape, so updates between calls cannot disturb it.
type Cursor struct {
	started, done  bool
	last, furthest ndn.Name
	bound, other   ndn.HashedName // last, and what is compared with it
	path           ndn.Name
}

// walk is one call of Walk.
type walk struct {
	*Table
	*Cursor
	remaining int
	visit     func(ndn.Name, uint32)
}

// Walk visits about limit more prefixes (it finishes a filter, so up to 255 more),
// and reports whether it has seen them all. A prefix is valid only during visit,
// which must not change the table. The table may change between calls: a prefix
// that is present throughout is visited exactly once.
func (t *Table) Walk(c *Cursor, limit int, visit func(prefix ndn.Name, value uint32)) (done bool) {
	if c.done {
		return true
	}
	w := walk{t, c, max(limit, 1), visit}
	c.last, c.path = append(c.last[:0], c.furthest...), c.path[:0]
	c.bound.Key, c.other.Key = t.key, t.key
	c.bound.Set(c.last)
	if !c.started && t.root.hasValue {
		w.emit(t.root.value)
	}
	c.started = true
	c.done = w.node(&t.root.node, 0, 0, c.bound.Len() > 0)
	runtime.KeepAlive(t)
	return c.done
}

func (w *walk) emit(value uint32) {
	w.visit(w.path[:len(w.path):len(w.path)], value)
	w.remaining--
}

// node visits the prefixes below n, and reports whether it reached their end. If
// bounded, the cursor's bound lies below n too, and only what follows it is visited.
func (w *walk) node(n *node, depth, place int, bounded bool) (complete bool) {
	slots, boundSlot, pathSize := n.internal|n.external, uint(0), len(w.path)
	if bounded {
		boundSlot = slotFor(&w.bound, depth, place)
		slots = slots >> boundSlot << boundSlot
	}
	for ; slots != 0; slots &= slots - 1 {
		if w.remaining <= 0 {
			return false
		}
		slot := uint(bits.TrailingZeros64(slots))
		b := w.branch(n, slot)
		w.path = append(w.path[:pathSize], w.text(&b.label)...)
		inside := bounded && slot == boundSlot && b.hasChild && w.last.HasPrefix(w.path)
		if bounded && slot == boundSlot && !inside && !w.pathFollowsBound() {
			continue
		}
		if b.hasValue && !inside {
			w.furthest = append(w.furthest[:0], w.path...)
			w.emit(b.value)
		}
		if b.hasChild && !w.below(&b.node, depth, place, inside && len(w.last) > len(w.path)) {
			return false
		}
	}
	return true
}

func (w *walk) below(child *node, depth, place int, bounded bool) (complete bool) {
	components := child.label.components()
	if depth+components == w.splitLevel {
		return w.leaf(child.asLeaf(), w.key.Name(w.path), len(w.path), 0, bounded)
	}
	return w.node(child, depth+components, nextPlace(place, components), bounded)
}

// leaf visits the B-segments below the T-segment of that hash and size in bytes.
func (w *walk) leaf(l *leaf, before uint64, pathSize, divisions int, bounded bool) (complete bool) {
	boundHash := w.bound.Hash(w.bound.Len())
	if l.parts != 0 {
		parts, boundSlot := l.parts, hashDigit(boundHash, divisions)
		if bounded {
			parts = parts >> boundSlot << boundSlot
		}
		for ; parts != 0; parts &= parts - 1 {
			slot := uint(bits.TrailingZeros64(parts))
			if !w.leaf(w.part(l, slot), before, pathSize, divisions+1, bounded && slot == boundSlot) {
				return false
			}
		}
		return true
	}
	if w.remaining <= 0 {
		return false
	}
	var furthest ndn.Name
	var furthestHash uint64
	for _, s := range w.segments(l) {
		text := w.recordText(s.record)
		hash, _ := w.extend(before, text)
		if bounded && compareCodes(hash, text, boundHash, w.last[pathSize:]) <= 0 {
			continue
		}
		if furthest == nil || compareCodes(hash, text, furthestHash, furthest) > 0 {
			furthest, furthestHash = text, hash
		}
		w.path = append(w.path[:pathSize], text...)
		w.emit(*w.recordValue(s.record))
	}
	if furthest != nil {
		w.furthest = append(append(w.furthest[:0], w.path[:pathSize]...), furthest...)
	}
	return true
}

// pathFollowsBound compares T-segments component by component, then B-segments whole.
func (w *walk) pathFollowsBound() bool {
	path, bound := &w.other, &w.bound
	path.Set(w.path)
	common := min(path.Len(), bound.Len())
	for i := range min(common, w.splitLevel) {
		if order := compareCodes(path.Hash(i+1), path.Encoded(i), bound.Hash(i+1), bound.Encoded(i)); order != 0 {
			return order > 0
		}
	}
	if common <= w.splitLevel {
		return path.Len() > bound.Len()
	}
	return compareCodes(path.Hash(path.Len()), path.Name, bound.Hash(bound.Len()), bound.Name) > 0
}

// compareCodes orders two texts as their digits do.
func compareCodes(aHash uint64, a []byte, bHash uint64, b []byte) int {
	const unread = 64 - hashDigits*digitBits
	if order := cmp.Compare(aHash>>unread, bHash>>unread); order != 0 {
		return order
	}
	return bytes.Compare(a, b)
}
