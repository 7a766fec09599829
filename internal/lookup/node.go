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
	// sizes has each entry's granules less one, in the entries' order, as three planes
	// of one bit each. So counting bits also adds up sizes.
	sizes uint64
	block ref
	room  uint32 // the block's granules
}

const (
	nodeGranules = 2
	digitBits    = 6
	maxEntries   = 64 / 3 // in one node: the width of a plane
	everyPlane   = 1 | 1<<maxEntries | 1<<(2*maxEntries)
)

// digit reads a code from its high end. The digits repeat, so equal codes form a chain.
func digit(code uint64, place int) uint {
	return uint(bits.RotateLeft64(code, place*digitBits) >> (64 - digitBits))
}

func has(bitmap uint64, slot uint) bool { return bitmap>>(slot%64)&1 != 0 }
func rank(bitmap uint64, slot uint) int { return bits.OnesCount64(bitmap & (1<<(slot%64) - 1)) }

// firstSizes masks the sizes of the first count entries.
func firstSizes(count int) uint64 { return uint64(everyPlane)<<(uint(count)%64) - everyPlane }

// extent returns the granules that the first count entries take.
func (n *node) extent(count int) int {
	first := n.sizes & firstSizes(count)
	return count + bits.OnesCount64(first) + bits.OnesCount64(first>>maxEntries) + 2*bits.OnesCount64(first>>(2*maxEntries))
}

// entrySize returns the granules of the entry of that rank.
func (n *node) entrySize(rank int) int {
	size := n.sizes >> (uint(rank) % 64)
	return int(1 + size&1 + size>>(maxEntries-1)&2 + size>>(2*maxEntries-2)&4)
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
			t.spliceBlock(n, n.childOffset(slot), nodeGranules)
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
		t.spliceBlock(n, n.childOffset(slot), -nodeGranules)
		n.external &^= 1 << slot
	}
}

func (t *Table) addEntry(n *node, slot uint, e *entry) *entry {
	i, size := rank(n.internal, slot), e.granules()
	t.spliceBlock(n, n.extent(i), size)
	n.internal |= 1 << slot
	planes := uint64(size-1) * (1 | 1<<(maxEntries-1) | 1<<(2*maxEntries-2)) & everyPlane
	n.sizes = n.sizes&firstSizes(i) | planes<<i | n.sizes&^firstSizes(i)<<1
	added := t.entry(n, slot)
	copy(added.bytes(size), e.bytes(size))
	return added
}

func (t *Table) removeEntry(n *node, slot uint) {
	i := rank(n.internal, slot)
	t.spliceBlock(n, n.extent(i), -n.entrySize(i))
	n.internal &^= 1 << slot
	n.sizes = n.sizes&firstSizes(i) | n.sizes&^firstSizes(i+1)>>1
}

// spliceBlock opens or closes granules in n's block. It leaves some room to spare, so
// that most updates need no allocation.
func (t *Table) spliceBlock(n *node, offset, change int) {
	used, room := n.granules(), int(n.room)
	if needed := used + change; needed > room || needed <= room/2 {
		room = needed + needed/16
	}
	n.block, n.room = t.splice(n.block, int(n.room), room, used, offset, change), uint32(room)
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
	t.free(n.block, int(n.room))
}
