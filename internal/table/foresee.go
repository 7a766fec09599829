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

// wish asks for the line at an offset, modulo the array's size.
func (w *whereabouts) wish(wishes *prefetch.Wishlist, offset uint64) {
	if word := w.word.Load(); word != 0 {
		wishes.AddLine(word&^(prefetch.Line-1) + uintptr(offset)&(1<<(word%prefetch.Line)-1))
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

// ForeseeInsert wishes for what storing a packet will read. It needs no lock.
func (c *CS) ForeseeInsert(wishes *prefetch.Wishlist, name *ndn.HashedName) {
	s := c.shard(name, name.Len())
	s.index.wish(wishes, name.Hash(name.Len()))
	s.tree.index.wish(wishes, name.Hash(treeDepth(name.Len()-1)))
}

// foreseeEviction asks for what the next evictions will touch. Each step needs
// what the one before asked for, so they are taken for successive packets.
func (s *csShard) foreseeEviction() {
	if s.oldest == 0 {
		return
	}
	first := s.entries.at(s.oldest)
	s.packets.foresee(first.packet.blob)
	if parent := first.place.parent; first.place.prev == 0 && parent != 0 { // it may go too
		s.tree.index.foresee(s.tree.nodes.at(parent).hash)
	}
	if first.newer == 0 {
		return
	}
	second := s.entries.at(first.newer)
	s.index.foresee(second.hash)
	if second.place.parent != first.place.parent && second.place.parent != 0 {
		prefetch.ToWrite(prefetch.Address(s.tree.nodes.at(second.place.parent)), treeNodeCost)
	}
	page := s.packets.pages[second.packet.first/pageBlocks]
	prefetch.ToWrite(prefetch.Address(page), 1)
	if second.packet.firstSize < second.packet.size {
		prefetch.ToWrite(prefetch.Address(&page.next[second.packet.first%pageBlocks]), 1)
	}
	if second.newer != 0 {
		prefetch.ToWrite(prefetch.Address(s.entries.at(second.newer)), 1)
	}
}

func (x *index) foresee(hash uint64) { prefetch.ToWrite(prefetch.Address(x.bucket(uint32(hash))), 1) }

func (a *arena) foresee(b blob) {
	for ; b.size > 0; b = a.tail(b) {
		prefetch.ToWrite(prefetch.Address(&a.head(b)[0]), uintptr(b.firstSize))
	}
}
