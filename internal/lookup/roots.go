package lookup

import (
	"math/bits"

	"ndnfwd/internal/base/hugepage"
)

// roots is the tree bitmap's initial array: the low bits of a code pick the node at
// which its descent starts. It grows by splitting one node at a time, in order
// (linear hashing), so that most entries stay in these nodes and no update is long.
type roots struct {
	pages [][]node // all of one size, but the first grows to it
	count uint64
	mask  uint64 // covers every index
}

const (
	pageNodes      = hugepage.Size / (nodeGranules * granule)
	entriesPerRoot = 8
)

func (r *roots) index(code uint64) uint64 {
	// Without a branch, which could not be predicted: a node that has yet to be split
	// off is still part of the one half an array below.
	i := code & r.mask
	return i & (r.mask >> ((r.count - 1 - i) >> 63))
}

func (r *roots) at(i uint64) *node         { return &r.pages[i/pageNodes][i%pageNodes] }
func (r *roots) nodeFor(code uint64) *node { return r.at(r.index(code)) }

// depth returns how many low bits the codes below root i have in common.
func (r *roots) depth(i uint64) int {
	if i|(r.mask+1)/2 >= r.count {
		return bits.Len64(r.mask) - 1
	}
	return bits.Len64(r.mask)
}

func (r *roots) bytes() int {
	return 24*cap(r.pages) + len(r.pages)*len(r.pages[0])*nodeGranules*granule
}

// splitRoot adds a root, and gives it its half of an older one's entries.
func (t *Table) splitRoot() {
	r := &t.roots
	if first := r.pages[0]; r.count == uint64(len(first)) && len(first) < pageNodes {
		r.pages[0] = hugepage.Make[node](t, 2*len(first))
		copy(r.pages[0], first)
	} else if r.count%pageNodes == 0 {
		r.pages = append(r.pages, hugepage.Make[node](t, pageNodes))
	}
	r.mask = 1<<bits.Len64(r.count) - 1
	older := r.at(r.count & (r.mask >> 1))
	r.count++
	split := *older
	*older = node{}
	t.eachEntry(&split, func(e *entry) {
		code := t.key.Name(t.text(e))
		t.place(r.nodeFor(code), code, e)
	})
	t.freeBlocks(&split)
}
