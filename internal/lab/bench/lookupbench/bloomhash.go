package lookupbench

import (
	"math/bits"

	"ndnfwd/internal/base/hugepage"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// bloomHash asks a counting Bloom filter about every prefix of a name, then probes
// a hash table for those that passed, longest first. Its filter has as many counters
// and hash functions as TB²F's, and lookups read a compact copy of one bit each.
type bloomHash struct {
	occupied []uint64
	counters []uint64 // of four bits each
	table    *slots
	prefixes records
	lengths  uint64 // bit n: it has held a prefix of n components
	hashed   ndn.HashedName

	absent, falsePositives uint64
}

const (
	countersPerPrefix = 16
	counterLimit      = 15
)

func newBloomHash(key ndn.HashKey, expected int) *bloomHash {
	b := &bloomHash{table: newSlots(expected), prefixes: records{words: 1}, hashed: ndn.HashedName{Key: key}}
	words := expected*countersPerPrefix/64 + 1
	b.occupied, b.counters = hugepage.Make[uint64](b, words), hugepage.Make[uint64](b, 4*words)
	return b
}

func (b *bloomHash) places(hash uint64) (first, second, third uint) {
	size, start, step := 64*len(b.occupied), uint32(hash>>32), uint32(hash)
	return uint(scale(start, size)), uint(scale(start+step, size)), uint(scale(start+2*step, size))
}

func (b *bloomHash) find(length int) (number uint32, found bool) {
	prefix := b.hashed.Prefix(length)
	return b.table.find(b.hashed.Hash(length), func(number uint32) bool { return prefix.Equal(b.prefixes.text(number)) })
}

func (b *bloomHash) longest(name ndn.Name) lookup.Match {
	b.hashed.Set(name)
	// No branch depends on the filter here, so its cache misses overlap.
	asked, passed := b.lengths&(2<<min(b.hashed.Len(), lookup.MaxDepth)-1), uint64(0)
	for length := range bits.Len64(asked) {
		if asked>>length&1 == 0 {
			continue
		}
		x, y, z := b.places(b.hashed.Hash(length))
		passed |= (b.occupied[x/64] >> (x % 64) & (b.occupied[y/64] >> (y % 64)) & (b.occupied[z/64] >> (z % 64)) & 1) << length
	}
	for passed != 0 {
		length := bits.Len64(passed) - 1
		if number, found := b.find(length); found {
			b.absent += uint64(bits.OnesCount64(asked >> length >> 1))
			return lookup.Match{Len: length, Value: b.prefixes.at(number).word(0)}
		}
		b.falsePositives++
		passed &^= 1 << length
	}
	b.absent += uint64(bits.OnesCount64(asked))
	return lookup.Match{Len: -1}
}

func (b *bloomHash) insert(prefix ndn.Name, value uint32) {
	b.hashed.Set(prefix)
	length := b.hashed.Len()
	number, found := b.find(length)
	if !found {
		number = b.prefixes.add(prefix)
		b.table = b.table.add(b.hashed.Hash(length), number)
		b.count(b.hashed.Hash(length), +1)
		b.lengths |= 1 << length
	}
	b.prefixes.at(number).setWord(0, value)
}

func (b *bloomHash) delete(prefix ndn.Name) {
	b.hashed.Set(prefix)
	length := b.hashed.Len()
	if number, found := b.find(length); found {
		b.table.remove(b.hashed.Hash(length), number)
		b.prefixes.remove(number)
		b.count(b.hashed.Hash(length), -1)
	}
}

// count changes a prefix's counters. A saturated one stays so.
func (b *bloomHash) count(hash uint64, change int) {
	x, y, z := b.places(hash)
	for _, place := range [...]uint{x, y, z} {
		word, shift := &b.counters[place/16], place%16*4
		if *word>>shift&counterLimit != counterLimit {
			*word += uint64(change) << shift
		}
		occupied := min(*word>>shift&counterLimit, 1)
		b.occupied[place/64] = b.occupied[place/64]&^(1<<(place%64)) | occupied<<(place%64)
	}
}

func (b *bloomHash) bytes() int {
	return 8*(len(b.occupied)+len(b.counters)) + b.table.bytes() + b.prefixes.bytes()
}

func (b *bloomHash) filterCounts() (absent, falsePositives uint64) { return b.absent, b.falsePositives }
