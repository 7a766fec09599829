package lookup

import (
	"math/bits"

	"ndnfwd/internal/ndn"
)

// node is a tree bitmap node. One digit of a component's code picks one of its 64
// slots. Its block holds the children, then the prefixes, each in slot order, so
// counting the lower bits of a bitmap finds either:
//
//	external 0100100  internal 0001100
//	block -> | child 2 | child 5 | prefix 2 | prefix 3 |
//
// A slot with both is a prefix that has longer ones below it; the child then holds
// the label. Components whose digits collide share a child with an empty label,
// which tells them apart by the next digit.
type node struct {
	label    label
	block    ref
	internal uint64 // slots where a stored prefix ends
	external uint64 // slots with a child
}

// stored is a prefix in a node's block.
type stored struct {
	label label
	value uint32
}

const (
	nodeGranules = 2 // and stored takes one
	digitBits    = 6
	hashDigits   = 64 / digitBits
)

// digit returns one digit of a component's code: the keyed hash of the prefix that
// it ends, then its own bytes. So siblings spread evenly, and no two have one code.
func digit(hash uint64, component []byte, place int) uint {
	if place < hashDigits {
		return hashDigit(hash, place)
	}
	place -= hashDigits
	if place/2 >= len(component) {
		return 0
	}
	return uint(component[place/2]) >> (4 * (1 - place%2)) & 0x0f
}

func hashDigit(hash uint64, place int) uint {
	return uint(hash << (uint(place*digitBits) % 64) >> (64 - digitBits))
}

// slotFor returns the slot of the component that follows the first depth of name.
func slotFor(name *ndn.HashedName, depth, place int) uint {
	return digit(name.Hash(depth+1), name.Encoded(depth), place)
}

// nextPlace returns which digit a child reads, given its parent's and its label's length.
func nextPlace(place, components int) int {
	if components > 0 {
		return 0
	}
	return place + 1
}

func has(bitmap uint64, slot uint) bool { return bitmap>>(slot%64)&1 != 0 }
func rank(bitmap uint64, slot uint) int { return bits.OnesCount64(bitmap & (1<<(slot%64) - 1)) }

func (n *node) childOffset(slot uint) int { return nodeGranules * rank(n.external, slot) }

func (n *node) storedOffset(slot uint) int {
	return nodeGranules*bits.OnesCount64(n.external) + rank(n.internal, slot)
}

func (n *node) granules() int {
	return nodeGranules*bits.OnesCount64(n.external) + bits.OnesCount64(n.internal)
}

func (t *Table) child(n *node, slot uint) *node {
	return (*node)(t.address(n.block + ref(n.childOffset(slot))))
}

func (t *Table) stored(n *node, slot uint) *stored {
	return (*stored)(t.address(n.block + ref(n.storedOffset(slot))))
}

// branch is a copy of all that one slot holds. Without a child, only the label of
// its node counts.
type branch struct {
	node
	value              uint32
	hasValue, hasChild bool
}

func (b *branch) empty() bool { return !b.hasValue && !b.hasChild }

func (t *Table) branch(n *node, slot uint) (b branch) {
	if b.hasValue = has(n.internal, slot); b.hasValue {
		prefix := t.stored(n, slot)
		b.label, b.value = prefix.label, prefix.value
	}
	if b.hasChild = has(n.external, slot); b.hasChild {
		b.node = *t.child(n, slot)
	}
	return b
}

// setBranch replaces a slot's contents. It may move n's block.
func (t *Table) setBranch(n *node, slot uint, b *branch) {
	if b.hasValue != has(n.internal, slot) || b.hasChild != has(n.external, slot) {
		t.reshape(n, slot, b.hasValue, b.hasChild)
	}
	if b.hasValue {
		*t.stored(n, slot) = stored{b.label, b.value}
	}
	if b.hasChild {
		*t.child(n, slot) = b.node
	}
}

// reshape sets a slot's two bits and moves the other slots' entries to suit.
func (t *Table) reshape(n *node, slot uint, internal, external bool) {
	old := *n
	n.internal, n.external = withBit(n.internal, slot, internal), withBit(n.external, slot, external)
	oldRoom, room := roomFor(old.granules()), roomFor(n.granules())
	if room != oldRoom {
		n.block = t.allocate(room)
	}
	if room > 0 && oldRoom > 0 {
		toHead, toMiddle, toTail := t.around(n, slot)
		head, middle, tail := t.around(&old, slot)
		if room != oldRoom {
			copy(toHead, head)
		}
		if external { // the middle may move up, over the tail's old place
			copy(toTail, tail)
			copy(toMiddle, middle)
		} else {
			copy(toMiddle, middle)
			copy(toTail, tail)
		}
	}
	if room != oldRoom {
		t.free(old.block, oldRoom)
	}
}

// around returns the parts of n's block before, between and after a slot's entries.
func (t *Table) around(n *node, slot uint) (head, middle, tail [][granule]byte) {
	block := array[[granule]byte](&t.arena, n.block, n.granules())
	child, prefix := n.childOffset(slot), n.storedOffset(slot)
	return block[:child], block[child+nodeGranules*int(n.external>>slot&1) : prefix], block[prefix+int(n.internal>>slot&1):]
}

func withBit(bitmap uint64, slot uint, set bool) uint64 {
	if set {
		return bitmap | 1<<slot
	}
	return bitmap &^ (1 << slot)
}

// roomFor rounds a count up by at most a quarter, so that most updates stay in place.
func roomFor(count int) int {
	step := 1 << max(0, bits.Len(uint(count))-3)
	return (count + step - 1) &^ (step - 1)
}
