package lookup

import "ndnfwd/internal/ndn"

// entry is the head of a T-segment in a node's block. The segment is a stored prefix,
// or has a leaf of B-segments below it, or both:
//
//	| value (4) | size and flags (2) | encoded components | padding | leaf (16), if any |
//
// Components too long to lie there spill into a block of their own.
type entry struct {
	value uint32
	flags uint16
}

const (
	hasValue = 1 << 15
	hasLeaf  = 1 << 14
	sizeMask = hasLeaf - 1

	entryHeader      = 6
	maxEntryGranules = 8
	maxInPlace       = (maxEntryGranules-leafGranules)*granule - entryHeader
)

// entrySpace holds any entry while it is outside the tree.
type entrySpace [maxEntryGranules * granule / 4]uint32

func (s *entrySpace) set(e *entry) { copy(s.entry().bytes(e.granules()), e.bytes(e.granules())) }

func (e *entry) size() int { return int(e.flags & sizeMask) }

// textGranules is the size of an entry without its leaf.
func (e *entry) textGranules() int {
	if e.size() > maxInPlace {
		return 1
	}
	return granulesFor(entryHeader + e.size())
}

func (e *entry) granules() int {
	if e.flags&hasLeaf != 0 {
		return e.textGranules() + leafGranules
	}
	return e.textGranules()
}

func (t *Table) text(e *entry) ndn.Name {
	if e.size() > maxInPlace {
		return array[byte](&t.arena, *e.spill(), e.size())
	}
	return e.inPlace()
}

// setText makes a zeroed entry that of a T-segment.
func (t *Table) setText(e *entry, text []byte) {
	e.flags = uint16(len(text))
	if len(text) > maxInPlace {
		*e.spill() = t.allocate(granulesFor(len(text)))
	}
	copy(t.text(e), text)
}

func (t *Table) freeText(e *entry) {
	if e.size() > maxInPlace {
		t.free(*e.spill(), granulesFor(e.size()))
	}
}
