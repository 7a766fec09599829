package lookup

import (
	"math/bits"

	"ndnfwd/internal/ndn"
)

// insert is the paper's Algorithm 1. It changes the tree only, a filter only, or both.
func (t *Table) insert(prefix *ndn.HashedName, value uint32) (old uint32, replaced bool) {
	n, depth, place := &t.root.node, 0, 0
	for depth < t.splitLevel {
		slot := slotFor(prefix, depth, place)
		if child := t.passThrough(n, slot, prefix, depth); child != nil {
			components := child.label.components()
			n, depth, place = child, depth+components, nextPlace(place, components)
			continue
		}
		b := t.branch(n, slot)
		if b.empty() {
			b.label = t.newLabel(prefix.Hash(depth), after(prefix, depth))
		} else if common := shared(t.text(&b.label), prefix, depth); common < b.label.components() || depth+common < prefix.Len() {
			t.fork(&b, prefix, depth, min(common, t.splitLevel-depth), place)
			t.setBranch(n, slot, &b)
			continue
		}
		old, replaced = b.value, b.hasValue
		b.value, b.hasValue = value, true
		t.setBranch(n, slot, &b)
		return old, replaced
	}
	text := after(prefix, depth)
	if kept := t.findSegment(n.asLeaf(), prefix.Hash(prefix.Len()), text); kept != nil {
		old, *kept = *kept, value
		return old, true
	}
	t.addSegment(n.asLeaf(), prefix.Hash(depth), text, value)
	return 0, false
}

// passThrough returns the child in a slot if prefix belongs below it, or else nil.
func (t *Table) passThrough(n *node, slot uint, prefix *ndn.HashedName, depth int) *node {
	if !has(n.external, slot) {
		return nil
	}
	child := t.child(n, slot)
	if depth+child.label.components() < prefix.Len() && t.continuesWith(prefix, depth, &child.label) {
		return child
	}
	return nil
}

func (t *Table) continuesWith(name *ndn.HashedName, depth int, l *label) bool {
	if l.spilled() {
		return after(name, depth).HasPrefix(t.text(l))
	}
	return l.matchesInPlace(name.Name, len(name.Prefix(depth)))
}

// fork gives b a child after the first keep components of its label, which prefix
// shares, and moves the rest of b below that child.
func (t *Table) fork(b *branch, prefix *ndn.HashedName, depth, keep, place int) {
	if keep == b.label.components() {
		b.hasChild = true
		return
	}
	old, lower := b.label, *b
	text, hash := t.text(&old), prefix.Hash(depth+keep)
	cut := len(prefix.Prefix(depth+keep)) - len(prefix.Prefix(depth))
	*b = branch{hasChild: true}
	if keep > 0 {
		b.label = t.newLabel(prefix.Hash(depth), text[:cut])
		defer t.freeLabel(&old)
	}
	if depth+keep == t.splitLevel {
		t.addSegment(b.asLeaf(), hash, text[cut:], lower.value)
		return
	}
	if keep > 0 {
		lower.label = t.newLabel(hash, text[cut:])
	}
	next := firstComponent(text[cut:])
	t.setBranch(&b.node, digit(t.key.Extend(hash, next), next, nextPlace(place, keep)), &lower)
}

// remove is the paper's Algorithm 2, below n. It reports whether n lost an entry,
// so that its parent can prune it.
func (t *Table) remove(n *node, prefix *ndn.HashedName, depth, place int) (old uint32, found, shrank bool) {
	slot := slotFor(prefix, depth, place)
	var b branch
	if child := t.passThrough(n, slot, prefix, depth); child != nil {
		components := child.label.components()
		if end := depth + components; end == t.splitLevel {
			old, found = t.removeSegment(child.asLeaf(), prefix.Hash(prefix.Len()), after(prefix, end), 0)
			shrank = found
		} else {
			old, found, shrank = t.remove(child, prefix, end, nextPlace(place, components))
		}
		if !shrank {
			return old, found, false
		}
		b = t.branch(n, slot)
	} else {
		b = t.branch(n, slot)
		if !b.hasValue || !after(prefix, depth).Equal(t.text(&b.label)) {
			return 0, false, false
		}
		old, b.hasValue = b.value, false
	}
	changed := !b.hasValue && has(n.internal, slot)
	if b.hasChild && t.prune(&b, prefix, depth) {
		changed = true
	}
	if b.empty() {
		t.freeLabel(&b.label)
	}
	if changed {
		t.setBranch(n, slot, &b)
	}
	return old, true, changed
}

// prune drops b's child if it is empty, and undoes a fork that has one way left, so
// that deleted prefixes cost neither memory nor steps.
func (t *Table) prune(b *branch, prefix *ndn.HashedName, depth int) (changed bool) {
	end := depth + b.label.components()
	var only branch
	switch l, slots := b.asLeaf(), b.internal|b.external; {
	case b.block == 0:
		*b = branch{node: node{label: b.label}, value: b.value, hasValue: b.hasValue}
		return true
	case b.hasValue:
		return false
	case end == t.splitLevel:
		if l.count > 1 {
			return false
		}
		text := t.firstSegment(l)
		hash, _ := t.extend(prefix.Hash(end), text)
		only.label, only.hasValue = t.newLabel(prefix.Hash(end), text), true
		only.value, _ = t.removeSegment(l, hash, text, 0)
	default:
		if bits.OnesCount64(slots) > 1 {
			return false
		}
		only = t.branch(&b.node, uint(bits.TrailingZeros64(slots)))
		if only.label.components() == 0 { // it reads a later digit, so it cannot move up
			return false
		}
		t.free(b.block, roomFor(b.granules()))
	}
	if end > depth {
		t.joined = append(append(t.joined[:0], t.text(&b.label)...), t.text(&only.label)...)
		t.freeLabel(&b.label)
		t.freeLabel(&only.label)
		only.label = t.newLabel(prefix.Hash(depth), t.joined)
	}
	*b = only
	return true
}
