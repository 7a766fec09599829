// Package lookup finds the stored prefixes of a name, by the structure of "TB²F:
// Tree-Bitmap and Bloom-Filter for a Scalable and Efficient Name Lookup in
// Content-Centric Networking".
//
// A prefix's first components, up to the split level, are its T-segment, which is
// kept in a tree bitmap (node.go). The rest are its B-segment, counted in a mini
// Bloom filter under the T-segment's leaf (leaf.go). Every match is confirmed against
// the stored bytes, so a hash collision costs time and never changes an answer.
//
// The tree branches on the digits of a T-segment's hash, not on one component after
// another. So the descents for each length of a name are independent, and their
// cache misses overlap.
package lookup

import (
	"math/bits"
	"runtime"

	"ndnfwd/internal/ndn"
)

const (
	// DefaultSplitLevel is the number of components in a T-segment, unless configured.
	DefaultSplitLevel = 5
	// MaxSplitLevel is the highest split level; the lowest is 1.
	MaxSplitLevel = 8
	// MaxDepth is the most components that a stored prefix may have. A name that is
	// looked up may have any number.
	MaxDepth = 32
)

// Table maps prefixes to numbers. It serves many readers at once, or one writer;
// the caller locks. Every name given to it must be hashed with its key.
//
// A large table's memory is unmapped once the Table is unreachable, so methods
// that end by reading that memory call runtime.KeepAlive.
type Table struct {
	splitLevel      int
	lengths         uint32 // bit n: some T-segment has n components
	roots           roots
	count, entries  int // of prefixes, and of T-segments
	entriesByLength [MaxSplitLevel + 1]int
	version         uint64 // counts the changes
	key             ndn.HashKey
	arena
}

// New returns an empty table. The split level must be from 1 to MaxSplitLevel.
func New(key ndn.HashKey, splitLevel int) *Table {
	if splitLevel < 1 || splitLevel > MaxSplitLevel {
		panic("lookup: split level out of range")
	}
	return &Table{key: key, splitLevel: splitLevel, roots: roots{pages: [][]node{{{}}}, count: 1}}
}

// Len counts the prefixes.
func (t *Table) Len() int { return t.count }

// Version changes whenever a prefix does.
func (t *Table) Version() uint64 { return t.version }

// Depth is how many components of a name can bear on its matches.
func (t *Table) Depth() int {
	if t.entriesByLength[t.splitLevel] > 0 {
		return MaxDepth
	}
	return max(bits.Len32(t.lengths)-1, 0)
}

// Bytes is the memory held, including what deletes have left free for later inserts.
func (t *Table) Bytes() int {
	return tableBytes + t.roots.bytes() + t.bytes + 8*cap(t.chunks) + 24*cap(t.edges)
}

// fitsInCache reports whether prefetching would be wasted.
func (t *Table) fitsInCache() bool { return t.used < 1<<19/granule }

// Get returns the value of exactly this prefix.
func (t *Table) Get(prefix *ndn.HashedName) (value uint32, found bool) {
	defer runtime.KeepAlive(t)
	code, tSegment, bSegment := t.separate(prefix)
	if kept := t.valueOf(t.find(t.roots.nodeFor(code), code, tSegment), prefix, bSegment); kept != nil {
		return *kept, true
	}
	return 0, false
}

// separate splits a prefix into its two segments, and gives the first one's code.
func (t *Table) separate(prefix *ndn.HashedName) (code uint64, tSegment, bSegment ndn.Name) {
	length := min(prefix.Len(), t.splitLevel)
	tSegment = prefix.Prefix(length)
	return prefix.Hash(length), tSegment, prefix.Name[len(tSegment):]
}

// valueOf returns where a prefix's value is kept, or nil, given its T-segment's entry.
func (t *Table) valueOf(e *entry, prefix *ndn.HashedName, bSegment []byte) *uint32 {
	switch {
	case e == nil:
	case len(bSegment) == 0 && e.flags&hasValue != 0:
		return &e.value
	case len(bSegment) > 0 && e.flags&hasLeaf != 0:
		return t.findSegment(e.leaf(), prefix.Hash(prefix.Len()), bSegment)
	}
	return nil
}
