package lookup

import (
	"bytes"
	"encoding/binary"

	"ndnfwd/internal/ndn"
)

// label is the encoded components on one branch of the tree. Most fit in place:
//
//	in place: | components (11 bytes)                  | count<<4 | size |
//	spilled:  | ref (4) | check (4) | size (2) | count | spilledMark     |
//
// The check is part of the hash of the prefix that the label ends, so a name that
// differs is nearly always turned away without a visit to the spilled bytes.
type label [12]byte

const (
	maxInPlace  = 11
	spilledMark = 0x0f
)

func (l *label) spilled() bool { return l[11] == spilledMark }
func (l *label) spill() ref    { return ref(binary.LittleEndian.Uint32(l[:])) }
func (l *label) check() uint32 { return binary.LittleEndian.Uint32(l[4:]) }

func (l *label) components() int {
	if l.spilled() {
		return int(l[10])
	}
	return int(l[11] >> 4)
}

// newLabel copies the components that follow the prefix whose hash is before.
func (t *Table) newLabel(before uint64, text ndn.Name) (l label) {
	if len(text) <= maxInPlace {
		count := 0
		for rest := text; len(rest) > 0; count++ {
			rest = rest[len(firstComponent(rest)):]
		}
		copy(l[:], text)
		l[11] = byte(count<<4 | len(text))
		return l
	}
	hash, count := t.extend(before, text)
	spill := t.allocate(granulesFor(len(text)))
	copy(array[byte](&t.arena, spill, len(text)), text)
	binary.LittleEndian.PutUint32(l[:], uint32(spill))
	binary.LittleEndian.PutUint32(l[4:], uint32(hash))
	binary.LittleEndian.PutUint16(l[8:], uint16(len(text)))
	l[10], l[11] = byte(count), spilledMark
	return l
}

func (t *Table) freeLabel(l *label) {
	if l.spilled() {
		t.free(l.spill(), granulesFor(len(t.text(l))))
	}
}

func (t *Table) text(l *label) ndn.Name {
	if l.spilled() {
		return array[byte](&t.arena, l.spill(), int(binary.LittleEndian.Uint16(l[8:])))
	}
	return l[:l[11]&0x0f]
}

// matchesInPlace reports whether name continues at offset with a label that is not
// spilled. It compares two overlapping words, because a branch on the label's size
// could not be predicted.
func (l *label) matchesInPlace(name []byte, offset int) bool {
	size, last := int(l[11]&0x0f), len(name)-8
	if last < 0 {
		return bytes.HasPrefix(name[offset:], l[:size])
	}
	low, high := min(offset, last), min(offset+3, last)
	head := binary.LittleEndian.Uint64(name[low:])>>uint(8*(offset-low)) ^ binary.LittleEndian.Uint64(l[:])
	tail := binary.LittleEndian.Uint64(name[high:])>>uint(8*(offset+3-high)) ^ binary.LittleEndian.Uint64(l[3:])
	return head<<uint(64-8*min(size, 8))|tail<<uint(8*(maxInPlace-size)) == 0 && offset+size <= len(name)
}

// shared counts the components of text that match name from component depth on.
func shared(text []byte, name *ndn.HashedName, depth int) (count int) {
	for ; depth+count < name.Len(); count++ {
		var ok bool
		if text, ok = bytes.CutPrefix(text, name.Encoded(depth+count)); !ok {
			break
		}
	}
	return count
}

// extend returns the hash of a prefix followed by text, and counts text's components.
func (t *Table) extend(hash uint64, text []byte) (extended uint64, count int) {
	for ; len(text) > 0; count++ {
		component := firstComponent(text)
		hash, text = t.key.Extend(hash, component), text[len(component):]
	}
	return hash, count
}

func firstComponent(text []byte) []byte {
	if text[0] < 253 && text[1] < 253 {
		return text[:2+int(text[1])]
	}
	_, _, rest, _ := ndn.Next(text)
	return text[:len(text)-len(rest)]
}

// after returns the components of name that follow the first depth.
func after(name *ndn.HashedName, depth int) ndn.Name { return name.Name[len(name.Prefix(depth)):] }
