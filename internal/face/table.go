package face

import (
	"cmp"
	"slices"
)

// Table holds the open faces. It hands out rising IDs, skipping any whose slot
// is taken, so that finding a face is one array access.
type Table struct {
	slots   []*Face // by ID modulo the length, a power of two
	ordered []*Face
	lastID  ID
	workers int
}

// NewTable returns an empty table for an engine with this many workers.
func NewTable(workers int) Table {
	return Table{slots: make([]*Face, 8), lastID: firstID - 1, workers: workers}
}

func (t *Table) slot(id ID) **Face { return &t.slots[id&ID(len(t.slots)-1)] }

// Get returns an open face, or nil.
func (t *Table) Get(id ID) *Face {
	if f := *t.slot(id); f != nil && f.ID == id {
		return f
	}
	return nil
}

// All returns the faces in order of ID. The slice is valid until a face is added or removed.
func (t *Table) All() []*Face { return t.ordered }

// Add gives the face an ID, unless it has a reserved one, and starts its fragment sequence.
func (t *Table) Add(f *Face, sequence uint64) {
	for 2*len(t.ordered) >= len(t.slots) || f.ID != 0 && *t.slot(f.ID) != nil {
		t.slots = make([]*Face, 2*len(t.slots))
		for _, open := range t.ordered {
			*t.slot(open.ID) = open
		}
	}
	for f.ID == 0 {
		t.lastID = max(t.lastID+1, firstID)
		if *t.slot(t.lastID) == nil {
			f.ID = t.lastID
		}
	}
	*t.slot(f.ID) = f
	t.ordered = slices.Insert(t.ordered, t.position(f.ID), f)
	f.counters = make([]Counters, t.workers)
	f.sequence.Store(sequence)
}

// Remove takes an open face out of the table.
func (t *Table) Remove(f *Face) {
	*t.slot(f.ID) = nil
	i := t.position(f.ID)
	t.ordered = slices.Delete(t.ordered, i, i+1)
}

func (t *Table) position(id ID) int {
	i, _ := slices.BinarySearchFunc(t.ordered, id, func(f *Face, id ID) int { return cmp.Compare(f.ID, id) })
	return i
}
