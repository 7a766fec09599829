// Package lookup finds the stored prefixes of a name, by the structure of "TB²F:
// Tree-Bitmap and Bloom-Filter for a Scalable and Efficient Name Lookup in
// Content-Centric Networking".
//
// A prefix's first components, up to the split level, are its T-segment: a path in
// a tree bitmap (node.go). The rest are its B-segment, counted in a mini Bloom
// filter under the T-segment's leaf (leaf.go). Every match is confirmed against the
// stored bytes, so a hash collision costs time and never changes an answer.
package lookup

import (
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

	maxPrefixBytes = 1<<16 - 1
)

// Table maps prefixes to numbers. It serves many readers at once, or one writer;
// the caller locks. Every name given to it must be hashed with its key.
//
// A large table's memory is unmapped once the Table is unreachable, so methods
// that end by reading that memory call runtime.KeepAlive.
type Table struct {
	root       branch // its value is that of "/"
	splitLevel int
	count      int
	key        ndn.HashKey
	arena
	joined []byte // scratch for the writer
}

// New returns an empty table. The split level must be from 1 to MaxSplitLevel.
func New(key ndn.HashKey, splitLevel int) *Table {
	if splitLevel < 1 || splitLevel > MaxSplitLevel {
		panic("lookup: split level out of range")
	}
	return &Table{key: key, splitLevel: splitLevel}
}

// Len counts the prefixes.
func (t *Table) Len() int { return t.count }

// Bytes is the memory held, including what deletes have left free for later inserts.
func (t *Table) Bytes() int {
	return tableBytes + t.bytes + 8*cap(t.chunks) + 24*cap(t.edges) + cap(t.joined)
}

// Get returns the value of exactly this prefix.
func (t *Table) Get(prefix *ndn.HashedName) (value uint32, found bool) {
	var r Reader
	if match, _ := t.Longest(&r, prefix); match.Len == prefix.Len() {
		return match.Value, true
	}
	return 0, false
}

// Insert stores a prefix, or replaces its value. The caller must refuse a prefix of
// more than MaxDepth components, or one too long for a packet.
func (t *Table) Insert(prefix *ndn.HashedName, value uint32) (old uint32, replaced bool) {
	if prefix.Len() > MaxDepth || len(prefix.Name) > maxPrefixBytes {
		panic("lookup: prefix too long")
	}
	if prefix.Len() == 0 {
		old, replaced = t.root.value, t.root.hasValue
		t.root.value, t.root.hasValue = value, true
	} else {
		old, replaced = t.insert(prefix, value)
	}
	if !replaced {
		t.count++
	}
	runtime.KeepAlive(t)
	return old, replaced
}

// Delete removes a prefix, if it is present.
func (t *Table) Delete(prefix *ndn.HashedName) (old uint32, found bool) {
	if prefix.Len() == 0 {
		old, found = t.root.value, t.root.hasValue
		t.root.value, t.root.hasValue = 0, false
	} else {
		old, found, _ = t.remove(&t.root.node, prefix, 0, 0)
	}
	if found {
		t.count--
	}
	runtime.KeepAlive(t)
	return old, found
}
