package lookup

import (
	"runtime"
	"slices"

	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/ndn"
)

// maxLanes is how many lookups are in flight at once.
const maxLanes = 64

// lane is one lookup of a batch. Each of its turns ends by wishing for the memory
// that the next will read.
type lane struct {
	name    *ndn.HashedName
	roots   [MaxSplitLevel + 1]*node // by length
	lengths uint32                   // of the T-segments still to try; the highest is being tried
	stage   stage
	// What the descent's slot holds, and which digit chose it.
	entry      *entry
	child      *node
	place      int
	leafSearch leafSearch
	match      Match
}

type stage uint8

const (
	atSlot stage = iota
	atFilter
	atRecord
)

// LongestBatch puts the longest match of names[i] in out[i], with Len -1 for none.
// It is the paper's parallel lookup: while one search waits for memory, others run.
func (t *Table) LongestBatch(r *Reader, names []*ndn.HashedName, out []Match) {
	for some := range slices.Chunk(names, maxLanes) {
		lanes := t.overlap(r, some, false)
		for i := range lanes {
			out[i] = lanes[i].match
		}
		out = out[len(lanes):]
		clear(lanes) // r may outlive the table
	}
}

// Prefetch brings into the processor's cache what AppendMatches will read for these names.
func (t *Table) Prefetch(r *Reader, names []*ndn.HashedName) {
	if t.fitsInCache() || len(names) < 2 {
		return
	}
	uncounted := Reader{scratch: r.space()}
	for some := range slices.Chunk(names, maxLanes) {
		clear(t.overlap(&uncounted, some, true))
	}
}

// overlap searches for up to maxLanes names in turns. If all is set, a lane goes on
// to the shorter matches.
func (t *Table) overlap(r *Reader, names []*ndn.HashedName, all bool) []lane {
	wishes, lanes := &r.space().Wishlist, r.scratch.lanes[:len(names)]
	for i, name := range names {
		l := &lanes[i]
		l.name, l.match, l.lengths = name, Match{Len: -1}, t.lengthsFor(name)
		for length, rest := 0, l.lengths; rest != 0; length, rest = length+1, rest>>1 {
			if rest&1 != 0 {
				l.roots[length] = t.roots.nodeFor(name.Hash(length))
				wishes.AddLine(prefetch.Address(l.roots[length]))
			}
		}
	}
	wishes.Fetch()

	waiting := make([]uint8, 0, maxLanes)
	for i := range lanes {
		l := &lanes[i]
		for length, rest := 0, l.lengths; rest != 0; length, rest = length+1, rest>>1 {
			if rest&1 != 0 {
				l.lengths &^= l.roots[length].vacant(l.name.Hash(length)) << (length & 31)
			}
		}
		if t.startDescent(wishes, l) {
			waiting = append(waiting, uint8(i))
		}
	}
	for len(waiting) > 0 {
		wishes.Fetch()
		unfinished := waiting[:0]
		for _, i := range waiting {
			if t.turn(r, &lanes[i], all) {
				unfinished = append(unfinished, i)
			}
		}
		waiting = unfinished
	}
	runtime.KeepAlive(t)
	return lanes
}

// startDescent begins on the longest untried T-segment, if there is one.
func (t *Table) startDescent(wishes *prefetch.Wishlist, l *lane) (more bool) {
	if l.lengths == 0 {
		return false
	}
	length := highest(l.lengths)
	l.stage, l.place = atSlot, 0
	l.entry, l.child = t.wishSlot(wishes, l.roots[length], digit(l.name.Hash(length), 0))
	return true
}

// turn takes a lane as far as the memory that it wished for allows.
func (t *Table) turn(r *Reader, l *lane, all bool) (more bool) {
	wishes, length := &r.scratch.Wishlist, highest(l.lengths)
	switch l.stage {
	case atSlot:
		if l.entry == nil || !t.text(l.entry).Equal(l.name.Prefix(length)) {
			l.entry = nil
			if l.child != nil {
				l.place++
				l.entry, l.child = t.wishSlot(wishes, l.child, digit(l.name.Hash(length), l.place))
			}
			if l.entry != nil || l.child != nil {
				return true
			}
		} else if l.entry.flags&hasLeaf != 0 {
			l.stage, l.leafSearch = atFilter, startInLeaf(l.entry, l.name)
			t.wishFilters(wishes, &l.leafSearch, l.name)
			return true
		}
	case atRecord:
		if match, ok := t.confirm(r, &l.leafSearch, l.name); ok && !all {
			l.match = match
			return false
		}
		fallthrough
	case atFilter:
		if t.nextCandidate(r, &l.leafSearch, l.name) {
			size := len(l.name.Prefix(highest(l.leafSearch.lengths)+1)) - l.entry.size()
			wishes.Add(uintptr(t.address(l.leafSearch.record)), uintptr(recordHeader+size))
			l.stage = atRecord
			return true
		}
	}
	if l.entry != nil && l.entry.flags&hasValue != 0 && !all {
		l.match = Match{length, l.entry.value}
		return false
	}
	l.lengths &^= 1 << length
	return t.startDescent(wishes, l)
}
