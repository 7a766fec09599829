package table

import "bytes"

// blob is a byte string in an arena.
type blob struct {
	first ref
	size  uint32
}

// arena stores byte strings as chains of equal blocks. Any freed block fits any
// later string, so memory stays within the table's limit whatever sizes come.
type arena struct {
	blockSize int
	supply    *pageSupply
	pages     [][]byte
	next      []ref // of each block, in its blob or in the free list
	free      ref
	used      int // blocks
}

func (a *arena) block(r ref) []byte {
	start := int(r%pageItems) * a.blockSize
	return a.pages[r/pageItems][start : start+a.blockSize]
}

// stretch returns a chain's blocks from first on, for as long as they lie side by side and
// size bytes need them. One long copy is cheaper than many short ones.
func (a *arena) stretch(first ref, size int) (last ref, blocks []byte) {
	last = first
	for size -= a.blockSize; size > 0 && a.next[last] == last+1 && (last+1)%pageItems != 0; size -= a.blockSize {
		last++
	}
	return last, a.pages[first/pageItems][int(first%pageItems)*a.blockSize : int(last%pageItems+1)*a.blockSize]
}

// cost is the memory that a string of this size takes.
func (a *arena) cost(size int) int { return (size + a.blockSize - 1) &^ (a.blockSize - 1) }

func (a *arena) grow() {
	first := max(ref(len(a.next)), 1)
	a.pages = append(a.pages, a.supply.take(pageItems*a.blockSize))
	a.next = append(a.next, make([]ref, pageItems)...)
	for r := ref(len(a.next)) - 1; r >= first; r-- {
		a.next[r], a.free = a.free, r
	}
}

// store copies a string, which must not be empty, into the arena.
func (a *arena) store(b []byte) blob {
	stored, previous := blob{size: uint32(len(b))}, ref(0)
	for len(b) > 0 {
		if a.free == 0 {
			a.grow()
		}
		first := a.free
		last, blocks := a.stretch(first, len(b))
		a.free, a.next[previous] = a.next[last], first // block 0's link catches the first
		b, previous = b[copy(blocks, b):], last
		a.used += int(last-first) + 1
	}
	stored.first, a.next[previous] = a.next[0], 0
	return stored
}

func (a *arena) release(b blob) {
	last := b.first
	for a.used--; a.next[last] != 0; a.used-- {
		last = a.next[last]
	}
	a.next[last], a.free = a.free, b.first
}

// trim gives back the memory of an arena that was large and is now empty.
func (a *arena) trim() {
	if a.used == 0 && len(a.pages) > keptPages {
		a.supply.give(a.pages)
		*a = arena{blockSize: a.blockSize, supply: a.supply}
	}
}

func (a *arena) appendTo(dst []byte, b blob) []byte {
	for r, left := b.first, int(b.size); left > 0; {
		last, blocks := a.stretch(r, left)
		dst = append(dst, blocks[:min(left, len(blocks))]...)
		r, left = a.next[last], left-len(blocks)
	}
	return dst
}

// holds reports whether the blob has want at offset, which lies in its first block.
func (a *arena) holds(b blob, offset int, want []byte) bool {
	if offset+len(want) > int(b.size) {
		return false
	}
	for r := b.first; len(want) > 0; r, offset = a.next[r], 0 {
		n := min(len(want), a.blockSize-offset)
		if !bytes.Equal(a.block(r)[offset:offset+n], want[:n]) {
			return false
		}
		want = want[n:]
	}
	return true
}
