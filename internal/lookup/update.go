package lookup

import (
	"runtime"

	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/ndn"
)

// Insert stores a prefix, or replaces its value. The caller must refuse a prefix of
// more than MaxDepth components, or one too long for a packet.
//
// It is the paper's Algorithm 1: it changes the tree only, a filter only, or both.
func (t *Table) Insert(prefix *ndn.HashedName, value uint32) (old uint32, replaced bool) {
	if prefix.Len() > MaxDepth || len(prefix.Name) > sizeMask {
		panic("lookup: prefix too long")
	}
	defer runtime.KeepAlive(t)
	t.version++
	code, tSegment, bSegment := t.separate(prefix)
	root := t.roots.nodeFor(code)
	t.fetchBlock(root)
	e := t.find(root, code, tSegment)
	if kept := t.valueOf(e, prefix, bSegment); kept != nil {
		old, *kept = *kept, value
		return old, true
	}
	if len(bSegment) == 0 {
		t.setFlags(e, prefix, hasValue, 0).value = value
	} else {
		t.addSegment(t.setFlags(e, prefix, hasLeaf, 0).leaf(), code, bSegment, value)
	}
	t.count++
	if t.entries > entriesPerRoot*int(t.roots.count) {
		t.splitRoot()
	}
	return 0, false
}

// Delete removes a prefix, if it is present. It is the paper's Algorithm 2.
func (t *Table) Delete(prefix *ndn.HashedName) (old uint32, found bool) {
	defer runtime.KeepAlive(t)
	t.version++
	code, tSegment, bSegment := t.separate(prefix)
	root := t.roots.nodeFor(code)
	t.fetchBlock(root)
	switch e := t.find(root, code, tSegment); {
	case e == nil:
	case len(bSegment) == 0 && e.flags&hasValue != 0:
		old, found = e.value, true
		t.setFlags(e, prefix, 0, hasValue)
	case len(bSegment) > 0 && e.flags&hasLeaf != 0:
		old, found = t.removeSegment(e.leaf(), prefix.Hash(prefix.Len()), bSegment, 0)
		if e.leaf().count == 0 {
			t.setFlags(e, prefix, 0, hasLeaf)
		}
	}
	if found {
		t.count--
	}
	return old, found
}

// fetchBlock asks for all of a node's block at once, since an update moves much of it.
func (t *Table) fetchBlock(n *node) {
	if n.block == 0 || t.fitsInCache() {
		return
	}
	var lines [24]uintptr
	count := min(len(lines), n.granules()*granule/prefetch.Line+3)
	lines[0] = prefetch.Address(t.edgeWord(n.block))
	for i := range count - 1 {
		lines[1+i] = uintptr(t.address(n.block)) + uintptr(i*prefetch.Line)
	}
	prefetch.Lines(lines[:count])
}

// setFlags sets and clears flags of the entry e of prefix's T-segment, which it adds
// if e is nil and removes if no flag is left. It returns where the entry now is.
func (t *Table) setFlags(e *entry, prefix *ndn.HashedName, set, unset uint16) *entry {
	if e != nil {
		flags := e.flags&^unset | set
		if flags&^sizeMask != 0 && flags&hasLeaf == e.flags&hasLeaf {
			e.flags = flags // the size stays
			return e
		}
	}
	code, tSegment, _ := t.separate(prefix)
	length, root := min(prefix.Len(), t.splitLevel), t.roots.nodeFor(code)
	var space entrySpace
	changed := space.entry()
	if e == nil {
		t.setText(changed, tSegment)
		t.countEntry(length, +1)
	} else {
		space.set(e)
		t.unplace(root, code, 0, e)
	}
	changed.flags = changed.flags&^unset | set
	if changed.flags&^sizeMask != 0 {
		return t.place(root, code, changed)
	}
	t.freeText(changed)
	t.countEntry(length, -1)
	return nil
}

func (t *Table) countEntry(length, change int) {
	t.entries += change
	t.entriesByLength[length] += change
	t.lengths = t.lengths&^(1<<length) | uint32(min(t.entriesByLength[length], 1))<<length
}
