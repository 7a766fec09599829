package lookup

import "math/bits"

// arena hands out blocks of granules from chunks that never move. A request takes
// the smallest gap that fits, and a freed block joins the gaps beside it, both in
// constant time. Blocks have no header: their owner knows their size.
type arena struct {
	chunks []chunkBase
	// edges has a bit for each granule of each chunk, set at both ends of a gap.
	edges [][]uint64
	// gaps[n] lists the gaps of n granules; the last list has all longer ones too.
	gaps     [gapLists]ref
	nonEmpty [gapLists / 64]uint64
	bytes    int // held
	used     int // granules in blocks
}

// gap is the first granule of a run of free ones. The last has the size too.
type gap struct {
	next, previous ref
	size           ref
}

const (
	gapLists           = 256
	firstChunkGranules = 32
)

func granulesFor(bytes int) int { return (bytes + granule - 1) / granule }

func (a *arena) allocate(granules int) ref {
	if granules == 0 {
		return 0
	}
	size := ref(granules)
	block := a.findGap(size)
	if block == 0 {
		block = a.grow(granules)
	}
	a.take(block, size)
	return block
}

// claim takes the granules that follow a block, if they are free.
func (a *arena) claim(end ref, granules int) bool {
	if !a.isEdge(end) || at[gap](a, end).size < ref(granules) {
		return false
	}
	a.take(end, ref(granules))
	return true
}

func (a *arena) take(start, size ref) {
	if spare := a.closeGap(start) - size; spare > 0 {
		a.openGap(start+size, spare)
	}
	a.used += int(size)
}

func (a *arena) free(block ref, granules int) {
	if granules == 0 {
		return
	}
	size := ref(granules)
	if a.isEdge(block + size) {
		size += a.closeGap(block + size)
	}
	if a.isEdge(block - 1) {
		block -= at[gap](a, block-1).size
		size += a.closeGap(block)
	}
	a.openGap(block, size)
	a.used -= granules
}

func (a *arena) findGap(size ref) ref {
	list := min(size, gapLists-1)
	for word, skip := list/64, list%64; word < gapLists/64; word, skip = word+1, 0 {
		lists := a.nonEmpty[word] >> skip << skip
		if lists == 0 {
			continue
		}
		// Only a name of several kilobytes can be too long for the first gap of a list.
		const tries = 16
		found := a.gaps[word*64+ref(bits.TrailingZeros64(lists))]
		for try := 0; found != 0 && try < tries; try, found = try+1, at[gap](a, found).next {
			if at[gap](a, found).size >= size {
				return found
			}
		}
	}
	return 0
}

// grow adds a chunk, of a size that doubles up to a huge page, and returns its gap.
func (a *arena) grow(granules int) ref {
	if len(a.chunks) == maxChunks || granules > chunkGranules-2 {
		panic("lookup: the table is full")
	}
	size := min(chunkGranules, 1<<bits.Len(uint(max(firstChunkGranules-1, granules+1, a.bytes/granule/2))))
	first := ref(len(a.chunks) * chunkGranules)
	edges := make([]uint64, (size+63)/64)
	a.chunks, a.edges = append(a.chunks, a.newChunk(size)), append(a.edges, edges)
	a.bytes += size*granule + len(edges)*8
	// The first and last granules stay out of use, so every block has two neighbours.
	a.openGap(first+1, ref(size-2))
	return first + 1
}

func (a *arena) openGap(start, size ref) {
	list := min(size, gapLists-1)
	next := a.gaps[list]
	at[gap](a, start+size-1).size = size
	*at[gap](a, start) = gap{next: next, size: size}
	if next != 0 {
		at[gap](a, next).previous = start
	}
	a.gaps[list] = start
	a.nonEmpty[list/64] |= 1 << (list % 64)
	a.flipEdges(start, size)
}

func (a *arena) closeGap(start ref) (size ref) {
	g := *at[gap](a, start)
	if g.next != 0 {
		at[gap](a, g.next).previous = g.previous
	}
	if list := min(g.size, gapLists-1); g.previous != 0 {
		at[gap](a, g.previous).next = g.next
	} else {
		a.gaps[list] = g.next
		if g.next == 0 {
			a.nonEmpty[list/64] &^= 1 << (list % 64)
		}
	}
	a.flipEdges(start, g.size)
	return g.size
}

func (a *arena) edgeWord(r ref) *uint64 { return &a.edges[r/chunkGranules][r%chunkGranules/64] }
func (a *arena) isEdge(r ref) bool      { return *a.edgeWord(r)>>(r%64)&1 != 0 }

func (a *arena) flipEdges(start, size ref) {
	edges, first := a.edges[start/chunkGranules], start%chunkGranules
	edges[first/64] ^= 1 << (first % 64)
	if last := first + size - 1; last != first {
		edges[last/64] ^= 1 << (last % 64)
	}
}

// splice opens change granules at an offset among those used in a block, or closes
// them if change is negative, and resizes the block from oldRoom to room granules.
// It returns the block, which may have moved.
func (a *arena) splice(block ref, oldRoom, room, used, offset, change int) ref {
	if oldRoom == 0 || room == 0 {
		a.free(block, oldRoom)
		return a.allocate(room)
	}
	from, spliced := array[[granule]byte](a, block, used), block
	if room > oldRoom && !a.claim(block+ref(oldRoom), room-oldRoom) {
		spliced = a.allocate(room)
		copy(array[[granule]byte](a, spliced, offset), from)
	}
	copy(array[[granule]byte](a, spliced, used+change)[offset+max(change, 0):], from[offset-min(change, 0):])
	if spliced != block {
		a.free(block, oldRoom)
	} else if room < oldRoom {
		a.free(block+ref(room), oldRoom-room)
	}
	return spliced
}
