package lookup

// filter is a mini counting Bloom filter. A key has three 2-bit counters, all in
// one word, so a query costs one load.
type filter []uint64

// counters returns a key's word and the low bits of its counters there.
func (f filter) counters(key uint32) (word *uint64, mask uint64) {
	return &f[scale(key, len(f))], 1<<(key<<1&62) | 1<<(key>>4&62) | 1<<(key>>9&62)
}

// scale maps a key to one of count places, keeping the order of keys.
func scale(key uint32, count int) int { return int(uint64(key) * uint64(count) >> 32) }

func (f filter) mayContain(key uint32) bool {
	word, mask := f.counters(key)
	return (*word|*word>>1)&mask == mask
}

// add counts a key. A saturated counter stays as it is.
func (f filter) add(key uint32) {
	word, mask := f.counters(key)
	*word += mask &^ (*word & (*word >> 1))
}

// remove uncounts a key that was added. If one of its counters is saturated, the
// true count is unknown: it changes nothing, and the filter must be rebuilt.
func (f filter) remove(key uint32) (ok bool) {
	word, mask := f.counters(key)
	if *word&(*word>>1)&mask != 0 {
		return false
	}
	*word -= mask
	return true
}
