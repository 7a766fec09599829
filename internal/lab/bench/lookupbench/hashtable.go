package lookupbench

import (
	"math/bits"

	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// hashTable holds whole prefixes, and is probed at each length that it has held.
type hashTable struct {
	table    *slots
	prefixes records
	lengths  uint64 // bit n: it has held a prefix of n components
	hashed   ndn.HashedName
	batch
}

func newHashTable(key ndn.HashKey, expected int) *hashTable {
	return &hashTable{table: newSlots(expected), prefixes: records{words: 1}, hashed: ndn.HashedName{Key: key}, batch: newBatch(key)}
}

func (h *hashTable) lengthsFor(name *ndn.HashedName) uint64 {
	return h.lengths & (2<<min(name.Len(), lookup.MaxDepth) - 1)
}

func (h *hashTable) find(name *ndn.HashedName, length int) (number uint32, found bool) {
	prefix := name.Prefix(length)
	return h.table.find(name.Hash(length), func(number uint32) bool { return prefix.Equal(h.prefixes.text(number)) })
}

func (h *hashTable) longest(name ndn.Name) lookup.Match {
	h.hashed.Set(name)
	lengths := h.lengthsFor(&h.hashed)
	for rest := lengths; rest != 0; rest &= rest - 1 {
		h.table.wish(&h.wishes, h.hashed.Hash(bits.TrailingZeros64(rest)))
	}
	h.wishes.Fetch()
	return h.longestOf(lengths)
}

// longestOf tries some lengths of the name that was hashed last.
func (h *hashTable) longestOf(lengths uint64) lookup.Match {
	for lengths != 0 {
		length := bits.Len64(lengths) - 1
		if number, found := h.find(&h.hashed, length); found {
			return lookup.Match{Len: length, Value: h.prefixes.at(number).word(0)}
		}
		lengths &^= 1 << length
	}
	return lookup.Match{Len: -1}
}

func (h *hashTable) matchAll(queries *Names, first, count int, answers *tally) {
	h.confirm(h.start(queries, first, count), answers)
}

// start hashes a batch, and lists every length of every name, longest first.
func (h *hashTable) start(queries *Names, first, count int) []probe {
	h.probes = h.probes[:0]
	for i, name := range h.hash(queries, first, count) {
		for rest := h.lengthsFor(name); rest != 0; {
			length := bits.Len64(rest) - 1
			h.probes = append(h.probes, probe{hash: name.Hash(length), name: uint8(i), length: uint8(length)})
			rest &^= 1 << length
		}
	}
	return h.probes
}

// confirm fetches the probes' slots together, and then the records whose tags match.
func (h *hashTable) confirm(probes []probe, answers *tally) {
	for _, p := range probes {
		h.table.wish(&h.wishes, p.hash)
	}
	h.wishes.Fetch()
	tagged := probes[:0]
	for _, p := range probes {
		p.number = h.table.firstTagged(p.hash)
		if p.number != 0 {
			h.prefixes.wish(&h.wishes, p.number, len(h.names[p.name].Prefix(int(p.length))))
			tagged = append(tagged, p)
		}
	}
	h.wishes.Fetch()
	for _, p := range tagged {
		name, found := h.names[p.name], true
		if !name.Prefix(int(p.length)).Equal(h.prefixes.text(p.number)) {
			p.number, found = h.find(name, int(p.length))
		}
		if found {
			answers.addAny(int(p.name), lookup.Match{Len: int(p.length), Value: h.prefixes.at(p.number).word(0)})
		}
	}
}

func (h *hashTable) insert(prefix ndn.Name, value uint32) { h.add(prefix, value) }

func (h *hashTable) add(prefix ndn.Name, value uint32) (added bool) {
	h.hashed.Set(prefix)
	length := h.hashed.Len()
	number, found := h.find(&h.hashed, length)
	if !found {
		number = h.prefixes.add(prefix)
		h.table = h.table.add(h.hashed.Hash(length), number)
		h.lengths |= 1 << length
	}
	h.prefixes.at(number).setWord(0, value)
	return !found
}

func (h *hashTable) delete(prefix ndn.Name) { h.remove(prefix) }

func (h *hashTable) remove(prefix ndn.Name) (found bool) {
	h.hashed.Set(prefix)
	length := h.hashed.Len()
	number, found := h.find(&h.hashed, length)
	if found {
		h.table.remove(h.hashed.Hash(length), number)
		h.prefixes.remove(number)
	}
	return found
}

func (h *hashTable) bytes() int { return h.table.bytes() + h.prefixes.bytes() }

// batch is the names that are looked up together, as many as the daemon's.
type batch struct {
	names  [lookup.MaxBatch]*ndn.HashedName
	probes []probe
	wishes prefetch.Wishlist
}

// probe is the search for one prefix of one name.
type probe struct {
	hash         uint64
	number       uint32
	name, length uint8
}

func newBatch(key ndn.HashKey) (b batch) {
	for i := range b.names {
		b.names[i] = &ndn.HashedName{Key: key}
	}
	return b
}

func (b *batch) hash(queries *Names, first, count int) []*ndn.HashedName {
	for i, name := range b.names[:count] {
		name.Set(queries.at(first + i))
	}
	return b.names[:count]
}
