package table

// The tables are larger than the processor's cache, so a packet would spend most
// of its time waiting for their memory. This file asks for that memory early.
// Nothing here changes an answer.

import (
	"math/bits"
	"sync/atomic"

	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/ndn"
)

// whereabouts tells a worker that does not hold a shard's lock where one of its arrays
// lies: the address, with the logarithm of the size in its low bits. It is 0 for a small array.
type whereabouts struct{ word atomic.Uintptr }

// smallArray is likely to be in the cache, even if every shard has one.
const smallArray = 2 << 10

func (w *whereabouts) publish(address uintptr, bytes int) {
	if bytes <= smallArray {
		w.word.Store(0)
	} else {
		w.word.Store(address&^(prefetch.Line-1) | uintptr(bits.TrailingZeros(uint(bytes))))
	}
}

// wish asks for the line at an offset, modulo the array's size, and for the next, to which a search may run on.
func (w *whereabouts) wish(wishes *prefetch.Wishlist, offset uint64) {
	if word := w.word.Load(); word != 0 {
		at := word&^(prefetch.Line-1) + uintptr(offset)&(1<<(word%prefetch.Line)-1)
		wishes.AddLine(at)
		wishes.AddLine(at + prefetch.Line)
	}
}

func (x *index) wish(wishes *prefetch.Wishlist, hash uint64) {
	x.where.wish(wishes, hash*prefetch.Line)
}

// Foresee wishes for what finding the entries under a hash will read. It needs no lock.
func (s *PITShard) Foresee(wishes *prefetch.Wishlist, hash uint64) { s.index.wish(wishes, hash) }

// Foresee wishes for what Has will read. It needs no lock.
func (d *DeadNonces) Foresee(wishes *prefetch.Wishlist, key uint64) {
	for i := range d.where {
		d.where[i].wish(wishes, key>>1*8)
	}
}

// Foresee wishes for what finding a name's first length components will read. It needs no lock.
func (c *CS) Foresee(wishes *prefetch.Wishlist, name *ndn.HashedName, length int) {
	c.shard(name, length).index.wish(wishes, name.Hash(length))
}

// Foresee finds the prefixes that NextHops will need for these names, all at once.
func (r *RIB) Foresee(reader *FIBReader, names []*ndn.HashedName) {
	r.prefixes.LookAhead(&reader.Reader, names)
}

// foreseenNodes is how many of the prefix tree's nodes a packet of a new file is expected to look for.
const foreseenNodes = 3

// ForeseeInsert wishes for what storing a packet will read. It needs no lock.
func (c *CS) ForeseeInsert(wishes *prefetch.Wishlist, name *ndn.HashedName, newFile bool) {
	s := c.shard(name, name.Len())
	s.index.wish(wishes, name.Hash(name.Len()))
	if newFile {
		for depth := max(treeDepth(name.Len()-foreseenNodes), 1); depth <= treeDepth(name.Len()-1); depth++ {
			s.tree.index.wish(wishes, name.Hash(depth))
		}
	}
}

// manyEntries take more memory than stays in the processor's cache.
const manyEntries = 256

// foreseeEviction asks for what the next four evictions will touch. Each step
// needs what the one before asked for, so they are taken for successive packets.
func (s *csShard) foreseeEviction() {
	var queue [3]*csEntry
	next := s.oldest
	for i := range queue {
		if next == 0 {
			return
		}
		queue[i] = s.entries.at(next)
		next = queue[i].newer
	}
	first, second, third := queue[0], queue[1], queue[2]
	if next != 0 {
		prefetch.ToWrite(prefetch.Address(s.entries.at(next)), 1)
	}
	s.packets.foresee(first.packet.blob)
	prefetch.ToWrite(prefetch.Address(s.packets.pages[second.packet.first/pageBlocks]), 1)
	s.index.foresee(second.hash)
	if third.place.parent != first.place.parent { // else they are segments of one file, whose nodes stay
		s.tree.foreseeRemovals(first.place.parent, second.place.parent, third.place.parent)
	}
}

// foreseeRemovals takes the nodes that the next three packets hang from, which may go with them, as may their parents.
func (t *prefixTree) foreseeRemovals(first, second, third ref) {
	t.foreseeNode(third)
	if second != 0 {
		node := t.nodes.at(second)
		t.index.foresee(node.hash)
		t.foreseeNode(node.place.parent)
		t.foreseeNode(node.place.prev)
	}
	if first != 0 && t.nodes.at(first).place.parent != 0 {
		parent := t.nodes.at(t.nodes.at(first).place.parent)
		t.index.foresee(parent.hash)
		t.foreseeNode(parent.place.parent)
		t.foreseeNode(parent.place.prev)
	}
}

func (t *prefixTree) foreseeNode(r ref) {
	if r != 0 {
		prefetch.ToWrite(prefetch.Address(t.nodes.at(r)), 1)
	}
}

func (x *index) foresee(hash uint64) {
	prefetch.ToWrite(prefetch.Address(x.bucket(uint32(hash))), 2*prefetch.Line)
}

func (a *arena) foresee(b blob) {
	for ; b.size > 0; b = a.tail(b) {
		prefetch.ToWrite(prefetch.Address(&a.head(b)[0]), uintptr(b.firstSize))
	}
}
