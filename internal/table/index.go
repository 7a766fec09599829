package table

import (
	"iter"

	"ndnfwd/internal/base/prefetch"
)

// index finds refs by hash, with linear probing. It may hold one hash many
// times; the caller compares the real keys.
type index struct {
	slots []indexSlot
	count int
	where whereabouts
}

type indexSlot struct {
	hash uint32
	ref  ref
}

const (
	minIndexSlots  = 16
	keptIndexSlots = 4096
)

// under yields the refs that were added under a hash. The index must not change meanwhile.
func (x *index) under(hash uint64) iter.Seq[ref] {
	return func(yield func(ref) bool) {
		slots := x.slots
		for at := uint32(hash); len(slots) > 0; at++ {
			slot := slots[at&uint32(len(slots)-1)]
			if slot.ref == 0 || slot.hash == uint32(hash) && !yield(slot.ref) {
				return
			}
		}
	}
}

func (x *index) add(hash uint64, r ref) {
	x.count++
	if x.count*8 > len(x.slots)*5 {
		old := x.slots
		x.slots = make([]indexSlot, max(2*len(old), minIndexSlots))
		x.where.publish(prefetch.Address(&x.slots[0]), len(x.slots))
		for _, slot := range old {
			if slot.ref != 0 {
				x.place(slot)
			}
		}
	}
	x.place(indexSlot{uint32(hash), r})
}

func (x *index) place(slot indexSlot) {
	mask := uint32(len(x.slots) - 1)
	at := slot.hash & mask
	for x.slots[at].ref != 0 {
		at = (at + 1) & mask
	}
	x.slots[at] = slot
}

// remove closes the gap by moving later slots back, so there are no tombstones.
func (x *index) remove(hash uint64, r ref) {
	mask := uint32(len(x.slots) - 1)
	gap := uint32(hash) & mask
	for x.slots[gap].ref != r {
		gap = (gap + 1) & mask
	}
	for at := (gap + 1) & mask; x.slots[at].ref != 0; at = (at + 1) & mask {
		if (at-x.slots[at].hash)&mask >= (at-gap)&mask {
			x.slots[gap], gap = x.slots[at], at
		}
	}
	x.slots[gap] = indexSlot{}
	x.count--
	if x.count == 0 && len(x.slots) > keptIndexSlots {
		x.slots = nil
	}
}
