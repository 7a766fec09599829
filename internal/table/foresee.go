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

// whereabouts tells a worker that does not hold a shard's lock where one of its
// arrays of 8-byte slots lies: the address, with the logarithm of the length in its low bits.
type whereabouts struct{ word atomic.Uintptr }

func (w *whereabouts) publish(address uintptr, slots int) {
	w.word.Store(address&^(prefetch.Line-1) | uintptr(bits.TrailingZeros(uint(slots))))
}

// wish asks for the slot at which a probe starts, and for those that it may run on to.
func (w *whereabouts) wish(wishes *prefetch.Wishlist, hash uint64) {
	if word := w.word.Load(); word != 0 {
		wishes.Add(word&^(prefetch.Line-1)+uintptr(hash)&(1<<(word%prefetch.Line)-1)*8, probeBytes)
	}
}

const probeBytes = 24

// Foresee wishes for what finding the entries under a hash will read. It needs no lock.
func (s *PITShard) Foresee(wishes *prefetch.Wishlist, hash uint64) { s.index.where.wish(wishes, hash) }

// Foresee wishes for what Has will read. It needs no lock.
func (d *DeadNonces) Foresee(wishes *prefetch.Wishlist, key uint64) {
	for i := range d.where {
		d.where[i].wish(wishes, key>>1)
	}
}

// Foresee wishes for what finding a name's first length components will read. It needs no lock.
func (c *CS) Foresee(wishes *prefetch.Wishlist, name *ndn.HashedName, length int) {
	c.shard(name, length).index.where.wish(wishes, name.Hash(length))
}

// Foresee finds the prefixes that NextHops will need for these names, all at once.
func (r *RIB) Foresee(reader *FIBReader, names []*ndn.HashedName) {
	r.prefixes.LookAhead(&reader.Reader, names)
}

// ForeseeInsert wishes for what storing a packet will read. It needs no lock.
func (c *CS) ForeseeInsert(wishes *prefetch.Wishlist, name *ndn.HashedName) {
	s := c.shard(name, name.Len())
	s.index.where.wish(wishes, name.Hash(name.Len()))
	s.tree.index.where.wish(wishes, name.Hash(treeDepth(name.Len()-1)))
}

// foreseeEviction asks for what the next evictions will touch. Each step needs
// what the one before asked for, so they are taken for successive packets.
func (s *csShard) foreseeEviction() {
	if s.oldest == 0 {
		return
	}
	first := s.entries.at(s.oldest)
	s.packets.foresee(first.packet.blob)
	if parent := first.place.parent; parent != 0 && s.tree.nodes.at(parent).firstEntry == s.oldest { // it will go too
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
	prefetch.ToWrite(prefetch.Address(&s.packets.next[second.packet.first]), 1)
	if second.newer != 0 {
		prefetch.ToWrite(prefetch.Address(s.entries.at(second.newer)), 1)
	}
}

func (x *index) foresee(hash uint64) {
	prefetch.ToWrite(prefetch.Address(&x.slots[hash&uint64(len(x.slots)-1)]), probeBytes)
}

func (a *arena) foresee(b blob) {
	for r, left := b.first, int(b.size); left > 0; {
		last, blocks := a.stretch(r, left)
		prefetch.ToWrite(prefetch.Address(&blocks[0]), uintptr(min(left, len(blocks))))
		r, left = a.next[last], left-len(blocks)
	}
}
