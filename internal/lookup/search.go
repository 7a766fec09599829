package lookup

import (
	"math/bits"
	"runtime"
	"slices"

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

	lanes []search
}

// search is the progress of one lookup. In a batch it pauses wherever it needs
// memory that is unlikely to be cached, having asked for that memory.
type search struct {
	name *ndn.HashedName
	best Match
	// The branch to examine next. Its child or its value may be nil.
	label *label
	child *node
	value *uint32
	// How much of the name precedes the label, and the digit that chose it.
	depth, offset, place int
	stage                stage
	lengths              uint32 // of the B-segments still to try, as in leaf
	record               ref    // the one that awaits the hash check
}

type stage uint8

const (
	inTree stage = iota
	atSpilledLabel
	atLeaf
	atFilter
	atRecord
	finished
)

func (t *Table) start(s *search, name *ndn.HashedName) {
	s.name, s.best, s.stage = name, Match{Len: -1}, inTree
	s.label, s.child, s.value = &t.root.label, &t.root.node, nil
	s.depth, s.offset, s.place = 0, 0, -1
	if t.root.hasValue {
		s.value = &t.root.value
	}
}

// Longest returns the longest stored prefix of name. Without one, Len is -1.
func (t *Table) Longest(r *Reader, name *ndn.HashedName) (Match, bool) {
	var s search
	t.start(&s, name)
	if t.descend(&s, never, nil); s.stage == atLeaf {
		t.enterLeaf(&s)
		for t.nextCandidate(r, &s) && !t.confirm(r, &s) {
		}
	}
	runtime.KeepAlive(t)
	return s.best, s.best.Len >= 0
}

// AppendMatches appends every stored prefix of name to dst, longest first.
func (t *Table) AppendMatches(r *Reader, dst []Match, name *ndn.HashedName) []Match {
	var s search
	t.start(&s, name)
	first := len(dst)
	t.descend(&s, never, &dst)
	slices.Reverse(dst[first:])
	if s.stage == atLeaf {
		t.enterLeaf(&s)
		for t.nextCandidate(r, &s) {
			if t.confirm(r, &s) {
				dst = slices.Insert(dst, first, s.best)
				first++
			}
		}
	}
	runtime.KeepAlive(t)
	return dst
}

// never is a number of steps that no descent takes.
const never = 1 << 30

// descend matches the T-segment, pausing after the given number of steps. It
// appends each match to all, unless that is nil.
func (t *Table) descend(s *search, steps int, all *[]Match) {
	name, l, n, value := s.name, s.label, s.child, s.value
	depth, offset, place := s.depth, s.offset, s.place
	for {
		components := int(l[11] >> 4)
		if !l.spilled() {
			if !l.matchesInPlace(name.Name, offset) {
				break
			}
			offset += int(l[11] & 0x0f)
		} else {
			components = l.components()
			if depth+components > name.Len() || uint32(name.Hash(depth+components)) != l.check() {
				break
			}
			text := t.text(l)
			if steps == 1 && s.stage != atSpilledLabel {
				warm(&text[0])
				s.label, s.child, s.value, s.stage = l, n, value, atSpilledLabel
				s.depth, s.offset, s.place = depth, offset, place
				return
			}
			if !name.Name[offset:].HasPrefix(text) {
				break
			}
			offset += len(text)
		}
		depth += components
		if value != nil {
			if s.best = (Match{depth, *value}); all != nil {
				*all = append(*all, s.best)
			}
		}
		if n == nil || depth == name.Len() {
			break
		}
		if depth == t.splitLevel {
			s.child, s.offset, s.stage = n, offset, atLeaf
			return
		}

		place = nextPlace(place, components)
		slot := hashDigit(name.Hash(depth+1), place)
		if place >= hashDigits {
			slot = slotFor(name, depth, place)
		}
		parent := n
		n, value = nil, nil
		if has(parent.internal, slot) {
			prefix := t.stored(parent, slot)
			l, value = &prefix.label, &prefix.value
		}
		if has(parent.external, slot) {
			n = t.child(parent, slot)
			l = &n.label
		} else if value == nil {
			break
		}
		if steps--; steps == 0 {
			s.label, s.child, s.value, s.stage = l, n, value, inTree
			s.depth, s.offset, s.place = depth, offset, place
			if warm(l); n != nil && value != nil {
				warm(value)
			}
			return
		}
	}
	s.stage = finished
}

// enterLeaf chooses the B-segment lengths to try, and asks for the counters and
// the part of the hash table that each will need.
func (t *Table) enterLeaf(s *search) {
	l := s.child.asLeaf()
	s.lengths = l.lengths & uint32(uint64(1)<<min(s.name.Len(), MaxDepth)-1)
	if l.count <= 4 && l.parts == 0 {
		warm(at[byte](&t.arena, l.block))
		warm(at[byte](&t.arena, l.block+1))
		return
	}
	for lengths := s.lengths; lengths != 0; lengths &= lengths - 1 {
		if part, key := t.partFor(l, s.name.Hash(bits.TrailingZeros32(lengths)+1)); part != nil {
			word, _ := t.filter(part).counters(key)
			warm(word)
			warm(&t.segments(part)[max(0, scale(key, int(part.count))-2)])
		}
	}
}

// nextCandidate finds the longest untried B-segment that passes its filter and whose
// key is in the hash table. It leaves that length as the highest of s.lengths.
func (t *Table) nextCandidate(r *Reader, s *search) (found bool) {
	for s.lengths != 0 {
		length := bits.Len32(s.lengths)
		if part, key := t.partFor(s.child.asLeaf(), s.name.Hash(length)); part != nil {
			if r.FilterQueries++; t.filter(part).mayContain(key) {
				segments := t.segments(part)
				if i := seek(segments, key); i < len(segments) && segments[i].key == key {
					s.record = segments[i].record
					return true
				}
				r.FalsePositives++
			}
		}
		s.lengths &^= 1 << (length - 1)
	}
	return false
}

// confirm is the hash check: it makes the candidate the best match if its bytes agree.
func (t *Table) confirm(r *Reader, s *search) bool {
	length := bits.Len32(s.lengths)
	s.lengths &^= 1 << (length - 1)
	text, value := s.name.Prefix(length)[s.offset:], t.recordValue(s.record)
	if !text.Equal(t.recordText(s.record)) {
		// Another segment may have the same key.
		if value = t.findSegment(s.child.asLeaf(), s.name.Hash(length), text); value == nil {
			r.FalsePositives++
			return false
		}
	}
	r.FilterMatches++
	s.best = Match{length, *value}
	return true
}
