package table

// index finds refs by hash, with linear probing. It may hold one hash many
// times; the caller compares the real keys.
type index struct {
	slots []indexSlot
	count int
}

type indexSlot struct {
	hash uint32
	ref  ref
}

const (
	minIndexSlots  = 16
	keptIndexSlots = 4096
)

// probe visits the refs that were added under a hash. The index must not change meanwhile.
type probe struct {
	slots    []indexSlot
	hash, at uint32
	ref      ref
}

func (x *index) probe(hash uint64) probe {
	return probe{slots: x.slots, hash: uint32(hash), at: uint32(hash)}
}

func (p *probe) next() bool {
	for len(p.slots) > 0 {
		slot := p.slots[p.at&uint32(len(p.slots)-1)]
		p.at++
		if p.ref = slot.ref; slot.ref == 0 || slot.hash == p.hash {
			break
		}
	}
	return p.ref != 0
}

func (x *index) add(hash uint64, r ref) {
	if x.count++; x.count*8 > len(x.slots)*5 {
		old := x.slots
		x.slots = make([]indexSlot, max(2*len(old), minIndexSlots))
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
	if x.count--; x.count == 0 && len(x.slots) > keptIndexSlots {
		x.slots = nil
	}
}
