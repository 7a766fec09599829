package lookup

import (
	"math/bits"
	"runtime"

	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/ndn"
)

// Match is a stored prefix of a name, by its length in components.
type Match struct {
	Len   int
	Value uint32
}

// Reader holds one goroutine's scratch space and counters, so that lookups write
// nothing shared. The zero value is ready.
type Reader struct {
	// FilterQueries counts the B-segments that a filter was asked about.
	FilterQueries uint64
	// FilterMatches counts those that were present.
	FilterMatches uint64
	// FalsePositives counts those that the filter passed and the hash check refused.
	FalsePositives uint64

	batch *batch // only for large tables
}

func (r *Reader) space() *batch {
	if r.batch == nil {
		r.batch = new(batch)
	}
	return r.batch
}

// Longest returns the longest stored prefix of name. Without one, Len is -1.
func (t *Table) Longest(r *Reader, name *ndn.HashedName) (Match, bool) {
	longest := [1]Match{{Len: -1}}
	found := t.search(r, longest[:0], name, false)
	return longest[0], len(found) > 0
}

// AppendMatches appends every stored prefix of name to dst, longest first.
func (t *Table) AppendMatches(r *Reader, dst []Match, name *ndn.HashedName) []Match {
	if found := r.batch.answerFor(t, name); found != nil {
		return found.appendTo(dst)
	}
	return t.search(r, dst, name, true)
}

// search appends the longest match to dst, and the shorter ones too if all is set.
func (t *Table) search(r *Reader, dst []Match, name *ndn.HashedName, all bool) []Match {
	lengths, cold := t.lengthsFor(name), !t.fitsInCache()
	if cold {
		wishes := &r.space().wishes
		lengths = t.occupied(name, lengths)
		for rest := lengths; rest != 0; rest &^= 1 << highest(rest) {
			code := name.Hash(highest(rest))
			t.wishSlot(wishes, t.roots.nodeFor(code), digit(code, 0))
		}
		wishes.Fetch()
	}
	for first := len(dst); lengths != 0 && (all || len(dst) == first); lengths &^= 1 << highest(lengths) {
		length := highest(lengths)
		code := name.Hash(length)
		e := t.find(t.roots.nodeFor(code), code, name.Prefix(length))
		if e == nil {
			continue
		}
		if e.flags&hasLeaf != 0 {
			b := startInLeaf(e, name)
			if cold {
				t.wishFilters(&r.space().wishes, &b, name)
				r.batch.wishes.Fetch()
			}
			for (all || len(dst) == first) && t.nextCandidate(r, &b, name) {
				if match, ok := t.confirm(r, &b, name); ok {
					dst = append(dst, match)
				}
			}
		}
		if e.flags&hasValue != 0 && (all || len(dst) == first) {
			dst = append(dst, Match{length, e.value})
		}
	}
	runtime.KeepAlive(t)
	return dst
}

func highest(set uint32) int { return (bits.Len32(set) - 1) & 31 }

// lengthsFor returns the set of lengths at which name might match a T-segment.
func (t *Table) lengthsFor(name *ndn.HashedName) uint32 {
	return t.lengths & (2<<uint(min(name.Len(), MaxSplitLevel)) - 1)
}

// occupied keeps the lengths whose first slot is not empty.
func (t *Table) occupied(name *ndn.HashedName, lengths uint32) uint32 {
	for length, rest := 0, lengths; rest != 0; length, rest = length+1, rest>>1 {
		if rest&1 != 0 {
			code := name.Hash(length)
			lengths &^= uint32(1-t.roots.nodeFor(code).occupied(digit(code, 0))) << (length & 31)
		}
	}
	return lengths
}

// occupied is 1 if a slot holds anything, or else 0. With no branch on the
// bitmaps, the cache misses for several nodes overlap.
func (n *node) occupied(slot uint) int { return int((n.internal | n.external) >> (slot % 64) & 1) }

// wishSlot asks for a slot's entry and child, and returns them; either may be nil.
func (t *Table) wishSlot(wishes *prefetch.Wishlist, n *node, slot uint) (e *entry, child *node) {
	if has(n.internal, slot) {
		i := rank(n.internal, slot)
		e = (*entry)(t.address(n.block + ref(n.extent(i))))
		wishes.Add(prefetch.Address(e), uintptr(n.entrySize(i)*granule))
	}
	if has(n.external, slot) {
		child = t.child(n, slot)
		wishes.Add(prefetch.Address(child), nodeGranules*granule)
	}
	return e, child
}

// leafSearch is the progress of a lookup among one leaf's B-segments.
type leafSearch struct {
	leaf    *leaf
	lengths uint32 // still to try, as in leaf
	record  ref    // the candidate that awaits the hash check
}

func startInLeaf(e *entry, name *ndn.HashedName) leafSearch {
	l := e.leaf()
	return leafSearch{leaf: l, lengths: l.lengths & uint32(uint64(1)<<min(name.Len(), MaxDepth)-1)}
}

// wishFilters asks for the counters and the part of the hash table that each length needs.
func (t *Table) wishFilters(wishes *prefetch.Wishlist, b *leafSearch, name *ndn.HashedName) {
	if l := b.leaf; l.count <= 8 && l.parts == 0 {
		wishes.Add(uintptr(t.address(l.block)), uintptr(filterGranules(l.count))*granule+8*uintptr(l.count))
		return
	}
	for rest := b.lengths; rest != 0; rest &^= 1 << highest(rest) {
		if part, key := t.partFor(b.leaf, name.Hash(highest(rest)+1)); part != nil {
			word, _ := t.filter(part).counters(key)
			wishes.AddLine(prefetch.Address(word))
			wishes.Add(prefetch.Address(&t.segments(part)[scale(key, int(part.count))])-prefetch.Line/4, prefetch.Line/2)
		}
	}
}

// nextCandidate finds the longest untried B-segment that passes its filter and whose
// key is in the hash table. It leaves that length as the highest of b.lengths.
func (t *Table) nextCandidate(r *Reader, b *leafSearch, name *ndn.HashedName) (found bool) {
	for ; b.lengths != 0; b.lengths &^= 1 << highest(b.lengths) {
		part, key := t.partFor(b.leaf, name.Hash(highest(b.lengths)+1))
		if part == nil {
			continue
		}
		r.FilterQueries++
		if !t.filter(part).mayContain(key) {
			continue
		}
		segments := t.segments(part)
		if i := seek(segments, key); i < len(segments) && segments[i].key == key {
			b.record = segments[i].record
			return true
		}
		r.FalsePositives++
	}
	return false
}

// confirm is the hash check: it compares the candidate's bytes with the name's.
func (t *Table) confirm(r *Reader, b *leafSearch, name *ndn.HashedName) (Match, bool) {
	length := highest(b.lengths) + 1
	b.lengths &^= 1 << highest(b.lengths)
	text, value := name.Prefix(length)[len(name.Prefix(t.splitLevel)):], t.recordValue(b.record)
	if !text.Equal(t.recordText(b.record)) {
		// Another segment may have the same key.
		value = t.findSegment(b.leaf, name.Hash(length), text)
		if value == nil {
			r.FalsePositives++
			return Match{}, false
		}
	}
	r.FilterMatches++
	return Match{length, *value}, true
}
