package lookupbench

import (
	"math/bits"

	"ndnfwd/internal/base/hugepage"
	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// bloomHash asks a counting Bloom filter about every prefix of a name, then probes
// a hash table for those that passed. Like TB²F's, its filter has sixteen counters
// a prefix and uses three in one word. Lookups read a compact copy of one bit each.
type bloomHash struct {
	*hashTable
	occupied []uint64
	counters []uint64 // of four bits each

	absent, falsePositives uint64
}

const (
	countersPerPrefix = 16
	counterLimit      = 15
)

func newBloomHash(key ndn.HashKey, expected int) *bloomHash {
	b := &bloomHash{hashTable: newHashTable(key, expected)}
	words := expected*countersPerPrefix/64 + 1
	b.occupied, b.counters = hugepage.Make[uint64](b, words), hugepage.Make[uint64](b, 4*words)
	return b
}

func (b *bloomHash) places(hash uint64) (word int, mask uint64) {
	return scale(uint32(hash>>32), len(b.occupied)), 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63)
}

// passes is 1 or 0, found without a branch, so that the filter's cache misses overlap.
func (b *bloomHash) passes(hash uint64) uint64 {
	word, mask := b.places(hash)
	_, lacks := bits.Sub64(0, mask&^b.occupied[word], 0)
	return 1 - lacks
}

func (b *bloomHash) longest(name ndn.Name) lookup.Match {
	b.hashed.Set(name)
	asked, passed := b.lengthsFor(&b.hashed), uint64(0)
	for rest := asked; rest != 0; rest &= rest - 1 {
		length := bits.TrailingZeros64(rest)
		passed |= b.passes(b.hashed.Hash(length)) << length
	}
	match := b.longestOf(passed)
	b.absent += uint64(bits.OnesCount64(asked >> (match.Len + 1)))
	b.falsePositives += uint64(bits.OnesCount64(passed >> (match.Len + 1)))
	return match
}

func (b *bloomHash) matchAll(queries *Names, first, count int, answers *tally) {
	probes := b.start(queries, first, count)
	for _, p := range probes {
		word, _ := b.places(p.hash)
		b.wishes.AddLine(prefetch.Address(&b.occupied[word]))
	}
	b.wishes.Fetch()
	kept := 0
	for _, p := range probes {
		probes[kept] = p
		kept += int(b.passes(p.hash))
	}
	b.confirm(probes[:kept], answers)
}

func (b *bloomHash) insert(prefix ndn.Name, value uint32) {
	if b.add(prefix, value) {
		b.count(+1)
	}
}

func (b *bloomHash) delete(prefix ndn.Name) {
	if b.remove(prefix) {
		b.count(-1)
	}
}

// count changes the counters of the name that was hashed last. A saturated one stays so.
func (b *bloomHash) count(change int) {
	word, mask := b.places(b.hashed.Hash(b.hashed.Len()))
	for ; mask != 0; mask &= mask - 1 {
		bit := bits.TrailingZeros64(mask)
		counters, shift := &b.counters[4*word+bit/16], bit%16*4
		if *counters>>shift&counterLimit != counterLimit {
			*counters += uint64(change) << shift
		}
		occupied := min(*counters>>shift&counterLimit, 1)
		b.occupied[word] = b.occupied[word]&^(1<<bit) | occupied<<bit
	}
}

func (b *bloomHash) bytes() int { return 8*(len(b.occupied)+len(b.counters)) + b.hashTable.bytes() }

func (b *bloomHash) filterCounts() (absent, falsePositives uint64) { return b.absent, b.falsePositives }
