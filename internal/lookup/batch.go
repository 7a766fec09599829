package lookup

import (
	"math/bits"
	"runtime"

	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/ndn"
)

// MaxBatch is how many names LookAhead takes at once.
const MaxBatch = 32

// batch is the paper's parallel lookup. Its searches advance a step at a time,
// all together, and each step wishes for the memory that the next will read.
type batch struct {
	table   *Table
	version uint64 // of the table, when the answers were found
	count   int
	next    int // the name that is likely to be asked about next
	names   [MaxBatch]*ndn.HashedName
	answers [MaxBatch]answer

	descents   [MaxBatch * (MaxSplitLevel + 1)]descent
	leaves     []leafVisit
	candidates []leafVisit
	wishes     prefetch.Wishlist
}

// answer is every stored prefix of a name.
type answer struct {
	hash    uint64 // of the name, whose memory may have been used again since
	lengths uint64 // a set
	values  [MaxDepth + 1]uint32
}

func (a *answer) add(match Match) {
	a.lengths |= 1 << match.Len
	a.values[match.Len] = match.Value
}

// descent is the search for one T-segment of one name.
type descent struct {
	node   *node  // to read next, or nil
	entry  *entry // in the slot that was read last, or nil
	code   uint64
	name   uint8
	length uint8
}

type leafVisit struct {
	leafSearch
	name uint8
}

// LookAhead finds the matches of up to MaxBatch names at once, so that their waits
// for memory overlap. AppendMatches then has their answers, until the table changes.
func (t *Table) LookAhead(r *Reader, names []*ndn.HashedName) {
	if !t.fitsInCache() && len(names) > 1 {
		t.searchTogether(r, names)
	} else if r.batch != nil {
		r.batch.count = 0
	}
}

func (t *Table) searchTogether(r *Reader, names []*ndn.HashedName) {
	b := r.space()
	b.table, b.version, b.next = t, t.version, 0
	b.count = copy(b.names[:], names)
	b.leaves = b.leaves[:0]
	for place, descents := 0, b.startDescents(); len(descents) > 0; place++ {
		descents = b.compareEntries(b.readSlots(descents, place))
	}
	for len(b.leaves) > 0 {
		b.askFilters(r)
		b.checkRecords(r)
	}
	runtime.KeepAlive(t)
}

func (b *batch) startDescents() []descent {
	t, count := b.table, 0
	for i, name := range b.names[:b.count] {
		b.answers[i].hash, b.answers[i].lengths = name.Hash(name.Len()), 0
		for lengths := t.lengthsFor(name); lengths != 0; lengths &= lengths - 1 {
			length := bits.TrailingZeros32(lengths)
			code := name.Hash(length)
			root := t.roots.nodeFor(code)
			b.descents[count] = descent{node: root, code: code, name: uint8(i), length: uint8(length)}
			b.wishes.AddLine(prefetch.Address(root))
			count++
		}
	}
	b.wishes.Fetch()
	return b.descents[:count]
}

// readSlots keeps the descents whose slot holds something, and wishes for that.
func (b *batch) readSlots(descents []descent, place int) []descent {
	kept := 0
	for _, d := range descents { // with no branch, which could not be predicted
		descents[kept] = d
		kept += d.node.occupied(digit(d.code, place))
	}
	for i := range descents[:kept] {
		d := &descents[i]
		d.entry, d.node = b.table.wishSlot(&b.wishes, d.node, digit(d.code, place))
	}
	b.wishes.Fetch()
	return descents[:kept]
}

// compareEntries notes the T-segments that are found, and returns the descents that go on to a child.
func (b *batch) compareEntries(descents []descent) []descent {
	t, deeper := b.table, descents[:0]
	for _, d := range descents {
		name := b.names[d.name]
		if d.entry == nil || !t.text(d.entry).Equal(name.Prefix(int(d.length))) {
			if d.node != nil {
				deeper = append(deeper, d)
			}
			continue
		}
		if d.entry.flags&hasValue != 0 {
			b.answers[d.name].add(Match{int(d.length), d.entry.value})
		}
		if d.entry.flags&hasLeaf != 0 {
			visit := leafVisit{startInLeaf(d.entry, name), d.name}
			t.wishFilters(&b.wishes, &visit.leafSearch, name)
			b.leaves = append(b.leaves, visit)
		}
	}
	b.wishes.Fetch()
	return deeper
}

// askFilters finds each leaf's next candidate, and wishes for its record.
func (b *batch) askFilters(r *Reader) {
	t := b.table
	b.candidates = b.candidates[:0]
	for _, visit := range b.leaves {
		name := b.names[visit.name]
		if t.nextCandidate(r, &visit.leafSearch, name) {
			size := len(name.Prefix(highest(visit.lengths)+1)) - len(name.Prefix(t.splitLevel))
			b.wishes.Add(uintptr(t.address(visit.record)), uintptr(recordHeader+size))
			b.candidates = append(b.candidates, visit)
		}
	}
	b.wishes.Fetch()
}

// checkRecords confirms the candidates, and keeps the leaves that have shorter lengths to try.
func (b *batch) checkRecords(r *Reader) {
	b.leaves = b.leaves[:0]
	for _, visit := range b.candidates {
		if match, ok := b.table.confirm(r, &visit.leafSearch, b.names[visit.name]); ok {
			b.answers[visit.name].add(match)
		}
		if visit.lengths != 0 {
			b.leaves = append(b.leaves, visit)
		}
	}
}

// answerFor returns what LookAhead found for a name, or nil.
func (b *batch) answerFor(t *Table, name *ndn.HashedName) *answer {
	if b == nil || b.table != t || b.version != t.version {
		return nil
	}
	for i := b.next; i < b.count; i++ {
		if b.names[i] == name && b.answers[i].hash == name.Hash(name.Len()) {
			b.next = i
			return &b.answers[i]
		}
	}
	return nil
}

func (a *answer) appendTo(dst []Match) []Match {
	for rest := a.lengths; rest != 0; {
		length := bits.Len64(rest) - 1
		dst = append(dst, Match{length, a.values[length]})
		rest &^= 1 << length
	}
	return dst
}
