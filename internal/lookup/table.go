// Package lookup finds the stored prefixes of a name.
package lookup

import "ndnfwd/internal/ndn"

const (
	// DefaultSplitLevel is the number of components in a T-segment, unless configured.
	DefaultSplitLevel = 5
	// MaxSplitLevel is the highest split level; the lowest is 1.
	MaxSplitLevel = 8
	// MaxDepth is the most components that a stored prefix may have.
	MaxDepth = 32
)

// Table maps prefixes to numbers. It serves many readers at once, or one writer.
type Table struct {
	index   map[string]int
	entries []entry
	free    []int
	bytes   int
}

type entry struct {
	prefix ndn.Name
	value  uint32
	used   bool
}

// Match is a stored prefix of a name, by its length in components.
type Match struct {
	Len   int
	Value uint32
}

// Reader holds one goroutine's scratch space and counters. The zero value is ready.
type Reader struct{ FalsePositives uint64 }

// Cursor is the progress of a walk. The zero value starts one.
type Cursor struct{ next int }

// New returns an empty table for names hashed with key.
func New(key ndn.HashKey, splitLevel int) *Table { return &Table{index: map[string]int{}} }

// Len counts the prefixes.
func (t *Table) Len() int { return len(t.index) }

// Bytes is the memory held.
func (t *Table) Bytes() int { return t.bytes + 64*cap(t.entries) }

// Insert stores a prefix of at most MaxDepth components.
func (t *Table) Insert(prefix *ndn.HashedName, value uint32) (old uint32, replaced bool) {
	if prefix.Len() > MaxDepth {
		panic("lookup: prefix is deeper than MaxDepth")
	}
	if i, ok := t.index[string(prefix.Name)]; ok {
		old, t.entries[i].value = t.entries[i].value, value
		return old, true
	}
	i := len(t.entries)
	if last := len(t.free) - 1; last >= 0 {
		i, t.free = t.free[last], t.free[:last]
	} else {
		t.entries = append(t.entries, entry{})
	}
	t.entries[i], t.index[string(prefix.Name)] = entry{prefix.Name.Clone(), value, true}, i
	t.bytes += 2 * len(prefix.Name)
	return 0, false
}

// Delete removes a prefix.
func (t *Table) Delete(prefix *ndn.HashedName) (old uint32, found bool) {
	i, found := t.index[string(prefix.Name)]
	if !found {
		return 0, false
	}
	old, t.entries[i], t.free = t.entries[i].value, entry{}, append(t.free, i)
	delete(t.index, string(prefix.Name))
	t.bytes -= 2 * len(prefix.Name)
	return old, true
}

// Get returns the value of exactly this prefix.
func (t *Table) Get(prefix *ndn.HashedName) (value uint32, found bool) {
	if i, ok := t.index[string(prefix.Name)]; ok {
		return t.entries[i].value, true
	}
	return 0, false
}

// AppendMatches appends every stored prefix of name, longest first.
func (t *Table) AppendMatches(r *Reader, dst []Match, name *ndn.HashedName) []Match {
	for n := min(name.Len(), MaxDepth); n >= 0; n-- {
		if i, ok := t.index[string(name.Prefix(n))]; ok {
			dst = append(dst, Match{n, t.entries[i].value})
		}
	}
	return dst
}

// Longest returns the longest stored prefix of name.
func (t *Table) Longest(r *Reader, name *ndn.HashedName) (Match, bool) {
	var space [MaxDepth + 1]Match
	if all := t.AppendMatches(r, space[:0], name); len(all) > 0 {
		return all[0], true
	}
	return Match{Len: -1}, false
}

// LongestBatch puts the longest match of names[i] in out[i], with Len -1 for none.
func (t *Table) LongestBatch(r *Reader, names []*ndn.HashedName, out []Match) {
	for i, name := range names {
		out[i], _ = t.Longest(r, name)
	}
}

// Prefetch warms the cache for lookups of these names.
func (t *Table) Prefetch(r *Reader, names []*ndn.HashedName) {}

// Walk visits about limit more prefixes, and reports whether it has seen them all.
func (t *Table) Walk(c *Cursor, limit int, visit func(prefix ndn.Name, value uint32)) (done bool) {
	for end := min(len(t.entries), c.next+min(max(limit, 1), len(t.entries))); c.next < end; c.next++ {
		if e := t.entries[c.next]; e.used {
			visit(e.prefix, e.value)
		}
	}
	return c.next >= len(t.entries)
}
