package table

import (
	"bytes"
	"math"
	"math/bits"
)

// blob is a byte string in an arena. Its bytes lie in runs of adjacent blocks.
type blob struct {
	first     ref // block
	size      uint16
	firstSize uint16 // of the part in the first run
}

// arena stores byte strings in equal blocks. Any freed block fits any later string, so memory stays
// within the table's limit whatever sizes come. Free blocks are used in the order of their pages and
// places, so strings that are freed in the order in which they came leave room for whole ones.
type arena struct {
	blockSize int // a power of two
	supply    *pageSupply
	pages     []*arenaPage
	// The pages that have a free block.
	firstRoomy, lastRoomy *arenaPage
	used                  int // blocks
}

type arenaPage struct {
	bytes     []byte
	free      uint64 // a bit for each block
	first     ref
	nextRoomy *arenaPage
	lastLink  link              // of the run that ends the page, which is often the only one to need any
	links     *[pageBlocks]link // of the others, by their first blocks
}

// link leads from a run to its string's next: it holds that one's first block, and its length less one.
type link = uint32

func (a *arena) linkOf(run blob) *link {
	page, place := a.pages[run.first/pageBlocks], int(run.first%pageBlocks)
	if place+a.blocksFor(int(run.firstSize)) == pageBlocks {
		return &page.lastLink
	}
	if page.links == nil {
		page.links = new([pageBlocks]link)
	}
	return &page.links[place]
}

const (
	pageBlocks = 64
	// maxArenaBlocks is what a link can name.
	maxArenaBlocks = math.MaxUint32 / pageBlocks
)

func (a *arena) blocksFor(size int) int {
	return (size + a.blockSize - 1) >> bits.TrailingZeros(uint(a.blockSize))
}

// cost is the memory that a string of this size takes.
func (a *arena) cost(size int) int { return (size + a.blockSize - 1) &^ (a.blockSize - 1) }

// head returns the bytes of a string's first run.
func (a *arena) head(b blob) []byte {
	return a.pages[b.first/pageBlocks].bytes[int(b.first%pageBlocks)*a.blockSize:][:b.firstSize]
}

// tail returns the rest of a string, which is empty if it has only one run.
func (a *arena) tail(b blob) blob {
	if b.firstSize == b.size {
		return blob{}
	}
	next, size := *a.linkOf(b), b.size-b.firstSize
	return blob{next / pageBlocks, size, uint16(min(int(size), int(next%pageBlocks+1)*a.blockSize))}
}

func (a *arena) grow() {
	page := &arenaPage{bytes: a.supply.take(pageBlocks * a.blockSize), first: ref(len(a.pages) * pageBlocks)}
	a.pages = append(a.pages, page)
	a.vacate(page, math.MaxUint64)
}

func (a *arena) vacate(page *arenaPage, blocks uint64) {
	switch {
	case page.free != 0:
	case a.firstRoomy == nil:
		a.firstRoomy, a.lastRoomy = page, page
	default:
		a.lastRoomy.nextRoomy, a.lastRoomy = page, page
	}
	page.free |= blocks
}

func runMask(place, blocks int) uint64 {
	return math.MaxUint64 >> ((pageBlocks - blocks) & 63) << (place & 63)
}

// storeRun copies as much of a string as the first free run holds.
func (a *arena) storeRun(b []byte) blob {
	if a.firstRoomy == nil {
		a.grow()
	}
	page := a.firstRoomy
	place := bits.TrailingZeros64(page.free)
	blocks := min(bits.TrailingZeros64(^(page.free >> (place & 63))), a.blocksFor(len(b)))
	page.free &^= runMask(place, blocks)
	if page.free == 0 {
		a.firstRoomy, page.nextRoomy = page.nextRoomy, nil
	}
	a.used += blocks
	size := copy(page.bytes[place*a.blockSize:][:blocks*a.blockSize], b)
	return blob{page.first + ref(place), uint16(len(b)), uint16(size)}
}

// store copies a string, which must not be empty, into the arena.
func (a *arena) store(b []byte) blob {
	stored := a.storeRun(b)
	for run := stored; run.firstSize < run.size; {
		next := a.storeRun(b[len(b)-int(run.size-run.firstSize):])
		*a.linkOf(run) = next.first*pageBlocks + uint32(a.blocksFor(int(next.firstSize))-1)
		run = next
	}
	return stored
}

// release frees a string. An arena that was large and is now empty gives its memory back.
func (a *arena) release(b blob) {
	for ; b.size > 0; b = a.tail(b) {
		blocks := a.blocksFor(int(b.firstSize))
		a.vacate(a.pages[b.first/pageBlocks], runMask(int(b.first%pageBlocks), blocks))
		a.used -= blocks
	}
	if a.used == 0 && len(a.pages) > keptArenaPages {
		for _, page := range a.pages {
			a.supply.give(page.bytes)
		}
		*a = arena{blockSize: a.blockSize, supply: a.supply}
	}
}

const keptArenaPages = 32

func (a *arena) appendTo(dst []byte, b blob) []byte {
	for ; b.size > 0; b = a.tail(b) {
		dst = append(dst, a.head(b)...)
	}
	return dst
}

// holds reports whether a string has want at offset, which lies in its first block.
func (a *arena) holds(b blob, offset int, want []byte) bool {
	for ; b.size > 0; b, offset = a.tail(b), 0 {
		part := a.head(b)[offset:]
		if len(want) <= len(part) {
			return bytes.Equal(part[:len(want)], want)
		}
		if !bytes.Equal(part, want[:len(part)]) {
			return false
		}
		want = want[len(part):]
	}
	return false
}
