package lookup

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/ndn"
)

// leaf holds the B-segments below one T-segment. Its block is a filter, then the
// hash table that checks the filter's answers:
//
//	block -> | counters | segments, in key order |
//	                           `-> record: | value (4) | size (2) | components |
//
// A leaf that outgrows maxSegments is divided by a digit of each segment's hash.
// Its block then holds its parts, which are leaves, as a node's holds children. So
// filters stay mini, and no update rebuilds more than one.
type leaf struct {
	block   ref
	lengths uint32 // bit n-1: it has held a prefix of n components
	count   uint32 // of segments, those of its parts included
	parts   uint32 // a bitmap
}

type segment struct {
	key    uint32
	record ref
}

const (
	leafGranules = 1
	partBits     = 5
	maxSegments  = 256
	// Division stops while the hash has bits left for a key.
	maxDivisions = 32 / partBits
	recordHeader = 6
)

func partDigit(hash uint64, divisions int) uint {
	return uint(segmentKey(hash, divisions) >> (32 - partBits))
}

func (l *leaf) hasPart(slot uint) bool   { return has(uint64(l.parts), slot) }
func (l *leaf) partOffset(slot uint) int { return leafGranules * rank(uint64(l.parts), slot) }

// segmentKey returns the bits of a hash that follow those spent on divisions.
func segmentKey(hash uint64, divisions int) uint32 {
	return uint32(hash << (uint(divisions*partBits) % 64) >> 32)
}

// filterGranules is the size of the filter for count segments: 16 counters or more
// for each. Their hash table takes twice as much.
func filterGranules(count uint32) int {
	// Rounding up by at most an eighth lets most updates stay in place.
	least := int(count+3) / 4
	step := 1 << max(0, bits.Len(uint(least))-4)
	return (least + step - 1) &^ (step - 1)
}

func (t *Table) filter(l *leaf) filter {
	return array[uint64](&t.arena, l.block, 2*filterGranules(l.count))
}

func (t *Table) segments(l *leaf) []segment {
	return array[segment](&t.arena, l.block+ref(filterGranules(l.count)), int(l.count))
}

func (t *Table) part(l *leaf, slot uint) *leaf {
	return (*leaf)(t.address(l.block + ref(l.partOffset(slot))))
}

// partFor returns the undivided leaf that would hold a hash, or nil, and the key there.
func (t *Table) partFor(l *leaf, hash uint64) (*leaf, uint32) {
	divisions := 0
	for ; l.parts != 0; divisions++ {
		slot := partDigit(hash, divisions)
		if !l.hasPart(slot) {
			return nil, 0
		}
		l = t.part(l, slot)
	}
	return l, segmentKey(hash, divisions)
}

func (t *Table) addPart(l *leaf, slot uint) {
	t.spliceParts(l, slot, leafGranules)
	*t.part(l, slot) = leaf{}
}

func (t *Table) removePart(l *leaf, slot uint) { t.spliceParts(l, slot, -leafGranules) }

func (t *Table) spliceParts(l *leaf, slot uint, change int) {
	used := leafGranules * bits.OnesCount32(l.parts)
	l.block = t.splice(l.block, used, used+change, used, l.partOffset(slot), change)
	l.parts ^= 1 << slot
}

// seek returns the place of the first segment whose key is not below key. Keys are
// evenly spread, so it starts close.
func seek(segments []segment, key uint32) int {
	i := scale(key, len(segments))
	for i > 0 && segments[i-1].key >= key {
		i--
	}
	for i < len(segments) && segments[i].key < key {
		i++
	}
	return i
}

// hashCheck returns the place of the segment with exactly these bytes.
func (t *Table) hashCheck(segments []segment, key uint32, text []byte) (place int, found bool) {
	for place = seek(segments, key); place < len(segments) && segments[place].key == key; place++ {
		if bytes.Equal(t.recordText(segments[place].record), text) {
			return place, true
		}
	}
	return place, false
}

// findSegment returns where the value of a B-segment is kept, or nil.
func (t *Table) findSegment(l *leaf, hash uint64, text []byte) *uint32 {
	if l, key := t.partFor(l, hash); l != nil && l.count > 0 {
		segments := t.segments(l)
		if place, found := t.hashCheck(segments, key, text); found {
			return t.recordValue(segments[place].record)
		}
	}
	return nil
}

// addSegment stores a B-segment that is absent, below the T-segment whose hash is before.
func (t *Table) addSegment(l *leaf, before uint64, text ndn.Name, value uint32) {
	record := t.allocate(granulesFor(recordHeader + len(text)))
	*t.recordValue(record) = value
	binary.LittleEndian.PutUint16(at[[recordHeader]byte](&t.arena, record)[4:], uint16(len(text)))
	copy(t.recordText(record), text)
	hash, components := t.extend(before, text)
	l.lengths |= 1 << (t.splitLevel + components - 1)
	t.link(l, before, hash, record, 0)
}

func (t *Table) link(l *leaf, before, hash uint64, record ref, divisions int) {
	if l.parts == 0 && l.count == maxSegments && divisions < maxDivisions {
		t.divide(l, before, divisions)
	}
	if l.parts != 0 {
		t.linkInPart(l, before, hash, record, divisions)
		return
	}
	old, key := *l, segmentKey(hash, divisions)
	l.count++
	moved := t.moveSegments(l, &old)
	segments := t.segments(l)
	place := seek(segments[:old.count], key)
	copy(segments[place+1:], segments[place:])
	segments[place] = segment{key, record}
	if moved {
		t.rebuildFilter(l)
	} else {
		t.filter(l).add(key)
	}
}

func (t *Table) linkInPart(l *leaf, before, hash uint64, record ref, divisions int) {
	slot := partDigit(hash, divisions)
	if !l.hasPart(slot) {
		t.addPart(l, slot)
	}
	l.count++
	t.link(t.part(l, slot), before, hash, record, divisions+1)
}

func (t *Table) divide(l *leaf, before uint64, divisions int) {
	old := *l
	l.block, l.count = 0, 0
	var records [maxSegments]uintptr
	for i, s := range t.segments(&old) {
		records[i] = uintptr(t.address(s.record))
	}
	prefetch.Lines(records[:])
	for _, s := range t.segments(&old) {
		hash, _ := t.extend(before, t.recordText(s.record))
		t.linkInPart(l, before, hash, s.record, divisions)
	}
	t.free(old.block, 3*filterGranules(old.count))
}

// removeSegment deletes a B-segment. Unlike the paper's Algorithm 2, it checks that
// the segment is present before it decrements counters that others share.
func (t *Table) removeSegment(l *leaf, hash uint64, text []byte, divisions int) (value uint32, found bool) {
	if l.parts != 0 {
		slot := partDigit(hash, divisions)
		if !l.hasPart(slot) {
			return 0, false
		}
		part := t.part(l, slot)
		value, found = t.removeSegment(part, hash, text, divisions+1)
		if found {
			l.count--
			if part.count == 0 {
				t.removePart(l, slot)
			}
		}
		return value, found
	}
	old, key, segments := *l, segmentKey(hash, divisions), t.segments(l)
	place, found := t.hashCheck(segments, key, text)
	if !found {
		return 0, false
	}
	value = *t.recordValue(segments[place].record)
	t.free(segments[place].record, granulesFor(recordHeader+len(text)))
	copy(segments[place:], segments[place+1:])
	l.count--
	if moved := t.moveSegments(l, &old); l.count > 0 && (moved || !t.filter(l).remove(key)) {
		t.rebuildFilter(l)
	}
	return value, true
}

// moveSegments gives l a block to suit its new count, if the old one does not.
func (t *Table) moveSegments(l, old *leaf) (moved bool) {
	size, oldSize := filterGranules(l.count), filterGranules(old.count)
	if size == oldSize {
		return false
	}
	l.block = t.allocate(3 * size)
	if size > 0 && oldSize > 0 {
		copy(t.segments(l), t.segments(old))
	}
	t.free(old.block, 3*oldSize)
	return true
}

func (t *Table) rebuildFilter(l *leaf) {
	f := t.filter(l)
	clear(f)
	for _, s := range t.segments(l) {
		f.add(s.key)
	}
}

// extend returns the hash of a prefix followed by text, and counts text's components.
func (t *Table) extend(hash uint64, text []byte) (extended uint64, count int) {
	for ; len(text) > 0; count++ {
		_, _, rest, _ := ndn.Next(text)
		hash, text = t.key.Extend(hash, text[:len(text)-len(rest)]), rest
	}
	return hash, count
}

func (t *Table) recordValue(record ref) *uint32 { return (*uint32)(t.address(record)) }

func (t *Table) recordText(record ref) ndn.Name {
	size := binary.LittleEndian.Uint16(at[[recordHeader]byte](&t.arena, record)[4:])
	return array[byte](&t.arena, record, recordHeader+int(size))[recordHeader:]
}
