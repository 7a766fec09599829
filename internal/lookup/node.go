package lookup

import "math/bits"

// node is a tree bitmap node. One digit of a T-segment's code picks one of its 64
// slots, which may hold an entry, a child, or both. The block holds them all in
// slot order, so counting the lower bits of a bitmap finds any:
//
//	internal 0001101   external 0100100
//	block -> | entry 0 | entry 2 | entry 3 | child 2 | child 5 |
//
// The code is the T-segment's keyed hash. One whose slot is taken goes to the child
// there, which reads the next digit.
type node struct {
	internal uint64 // slots with an entry
	external uint64 // slots with a child
	block    ref
	// sizes[b] has bit b of each entry's granules less one, in the entries' order.
	sizes [3]uint32
}

const (
	nodeGranules = 2
	maxEntries   = 32 // in one node: the width of sizes
	digitBits    = 6
)

// digit reads a code from its high end. The digits repeat, so equal codes form a chain.
func digit(code uint64, place int) uint {
	return uint(bits.RotateLeft64(code, place*digitBits) >> (64 - digitBits))
}

func has(bitmap uint64, slot uint) bool { return bitmap>>(slot%64)&1 != 0 }
func rank(bitmap uint64, slot uint) int { return bits.OnesCount64(bitmap & (1<<(slot%64) - 1)) }

// extent returns the granules that the first count entries take.
func (n *node) extent(count int) int {
	first := uint32(uint64(1)<<(uint(count)%64) - 1)
	return count + bits.OnesCount32(n.sizes[0]&first) + 2*bits.OnesCount32(n.sizes[1]&first) + 4*bits.OnesCount32(n.sizes[2]&first)
}

// entrySize returns the granules of the entry of that rank.
func (n *node) entrySize(rank int) int {
	i := uint(rank) % maxEntries
	return int(1 + n.sizes[0]>>i&1 + n.sizes[1]>>i&1<<1 + n.sizes[2]>>i&1<<2)
}

func (n *node) childOffset(slot uint) int {
	return n.extent(bits.OnesCount64(n.internal)) + nodeGranules*rank(n.external, slot)
}

func (n *node) granules() int {
	return n.extent(bits.OnesCount64(n.internal)) + nodeGranules*bits.OnesCount64(n.external)
}

func (t *Table) entry(n *node, slot uint) *entry {
	return (*entry)(t.address(n.block + ref(n.extent(rank(n.internal, slot)))))
}

func (t *Table) child(n *node, slot uint) *node {
	return (*node)(t.address(n.block + ref(n.childOffset(slot))))
}

// find returns the entry of a T-segment at or below n, or nil.
func (t *Table) find(n *node, code uint64, text []byte) *entry {
	for place := 0; ; place++ {
		slot := digit(code, place)
		if has(n.internal, slot) {
			if e := t.entry(n, slot); t.text(e).Equal(text) {
				return e
			}
		}
		if !has(n.external, slot) {
			return nil
		}
		n = t.child(n, slot)
	}
}

// place copies an entry into the first free slot on its code's path.
func (t *Table) place(n *node, code uint64, e *entry) *entry {
	for place := 0; ; place++ {
		slot := digit(code, place)
		if !has(n.internal, slot) && bits.OnesCount64(n.internal) < maxEntries {
			return t.addEntry(n, slot, e)
		}
		if !has(n.external, slot) {
			n.block = t.splice(n.block, n.granules(), n.childOffset(slot), nodeGranules)
			n.external |= 1 << slot
			*t.child(n, slot) = node{}
		}
		n = t.child(n, slot)
	}
}

// unplace takes out an entry that is at or below n, and prunes the nodes it empties.
func (t *Table) unplace(n *node, code uint64, place int, e *entry) {
	slot := digit(code, place)
	if has(n.internal, slot) && t.entry(n, slot) == e {
		t.vacate(n, slot)
		return
	}
	t.unplace(t.child(n, slot), code, place+1, e)
	t.prune(n, slot)
}

// vacate removes a slot's entry, and moves one up from the child there to take its
// place, so that paths stay short however long the table is used.
func (t *Table) vacate(n *node, slot uint) {
	t.removeEntry(n, slot)
	if !has(n.external, slot) {
		return
	}
	if child := t.child(n, slot); child.internal != 0 {
		lower := uint(bits.TrailingZeros64(child.internal))
		var moved entrySpace
		moved.set(t.entry(child, lower))
		t.vacate(child, lower)
		t.prune(n, slot)
		t.addEntry(n, slot, moved.entry())
	}
}

func (t *Table) prune(n *node, slot uint) {
	if t.child(n, slot).block == 0 {
		n.block = t.splice(n.block, n.granules(), n.childOffset(slot), -nodeGranules)
		n.external &^= 1 << slot
	}
}

func (t *Table) addEntry(n *node, slot uint, e *entry) *entry {
	i, size := rank(n.internal, slot), e.granules()
	n.block = t.splice(n.block, n.granules(), n.extent(i), size)
	n.internal |= 1 << slot
	for b, plane := range n.sizes {
		n.sizes[b] = plane&(1<<i-1) | uint32(size-1)>>b&1<<i | plane>>i<<i<<1
	}
	added := t.entry(n, slot)
	copy(added.bytes(size), e.bytes(size))
	return added
}

func (t *Table) removeEntry(n *node, slot uint) {
	i := rank(n.internal, slot)
	n.block = t.splice(n.block, n.granules(), n.extent(i), -n.entrySize(i))
	n.internal &^= 1 << slot
	for b, plane := range n.sizes {
		n.sizes[b] = plane&(1<<i-1) | plane>>i>>1<<i
	}
}

// eachEntry visits the entries at and below n.
func (t *Table) eachEntry(n *node, visit func(*entry)) {
	for slots := n.internal; slots != 0; slots &= slots - 1 {
		visit(t.entry(n, uint(bits.TrailingZeros64(slots))))
	}
	for slots := n.external; slots != 0; slots &= slots - 1 {
		t.eachEntry(t.child(n, uint(bits.TrailingZeros64(slots))), visit)
	}
}

func (t *Table) freeBlocks(n *node) {
	for slots := n.external; slots != 0; slots &= slots - 1 {
		t.freeBlocks(t.child(n, uint(bits.TrailingZeros64(slots))))
	}
	t.free(n.block, roomFor(n.granules()))
}
