package lookupbench

import (
	"encoding/binary"

	"ndnfwd/internal/base/hugepage"
	"ndnfwd/internal/base/prefetch"
)

// The baselines are built from the parts in this file, which have
// TB²F's advantages: no pointers, no object for each prefix, and huge pages.

// slots is a hash table of non-zero numbers, with linear probing.
type slots struct {
	entries []slot
	count   int
}

type slot struct{ tag, number uint32 }

func newSlots(expected int) *slots {
	s := &slots{}
	s.entries = hugepage.Make[slot](s, expected*3/2+8)
	return s
}

func (s *slots) bytes() int { return 8 * len(s.entries) }

func scale(tag uint32, count int) int { return int(uint64(tag) * uint64(count) >> 32) }

func (s *slots) next(i int) int {
	i++
	if i == len(s.entries) {
		return 0
	}
	return i
}

func (s *slots) find(hash uint64, equal func(number uint32) bool) (number uint32, found bool) {
	for i := scale(uint32(hash), len(s.entries)); s.entries[i].number != 0; i = s.next(i) {
		if e := s.entries[i]; e.tag == uint32(hash) && equal(e.number) {
			return e.number, true
		}
	}
	return 0, false
}

// wish asks for the slot where a probe starts, and the two that it may run on to.
func (s *slots) wish(wishes *prefetch.Wishlist, hash uint64) {
	wishes.Add(prefetch.Address(&s.entries[scale(uint32(hash), len(s.entries))]), 24)
}

// firstTagged returns the first number that may be a hash's, or 0.
func (s *slots) firstTagged(hash uint64) uint32 {
	i := scale(uint32(hash), len(s.entries))
	for s.entries[i].number != 0 && s.entries[i].tag != uint32(hash) {
		i = s.next(i)
	}
	return s.entries[i].number
}

// add returns the table to use from now on, as append does.
func (s *slots) add(hash uint64, number uint32) *slots {
	if s.count >= len(s.entries)*3/4 {
		larger := newSlots(s.count * 3 / 2)
		for i := range s.entries {
			if e := s.entries[i]; e.number != 0 {
				larger.add(uint64(e.tag), e.number)
			}
		}
		return larger.add(hash, number)
	}
	i := scale(uint32(hash), len(s.entries))
	for s.entries[i].number != 0 {
		i = s.next(i)
	}
	s.entries[i] = slot{uint32(hash), number}
	s.count++
	return s
}

// remove takes out a number that is present, and shifts back the entries it displaced.
func (s *slots) remove(hash uint64, number uint32) {
	size := len(s.entries)
	hole := scale(uint32(hash), size)
	for s.entries[hole].number != number {
		hole = s.next(hole)
	}
	for i := s.next(hole); s.entries[i].number != 0; i = s.next(i) {
		if home := scale(s.entries[i].tag, size); (home <= hole) != (i < home) != (i < hole) {
			s.entries[hole], hole = s.entries[i], i
		}
	}
	s.entries[hole] = slot{}
	s.count--
}

// records stores a few words and a text under a number, and reuses freed records.
type records struct {
	words  int // before each text
	chunks []*[hugepage.Size]byte
	end    int      // of the last chunk's records
	freed  []uint32 // a list for each size in words
}

type record []byte

const recordsPerChunk = hugepage.Size / 4

func (r record) word(i int) uint32       { return binary.LittleEndian.Uint32(r[4*i:]) }
func (r record) setWord(i int, w uint32) { binary.LittleEndian.PutUint32(r[4*i:], w) }

func (r *records) bytes() int { return len(r.chunks) * hugepage.Size }

func (r *records) at(number uint32) record {
	return r.chunks[number/recordsPerChunk][number%recordsPerChunk*4:]
}

func (r *records) wish(wishes *prefetch.Wishlist, number uint32, textSize int) {
	wishes.Add(prefetch.Address(&r.at(number)[0]), uintptr(4*r.words+2+textSize))
}

func (r *records) text(number uint32) []byte {
	sized := r.at(number)[4*r.words:]
	return sized[2:][:binary.LittleEndian.Uint16(sized)]
}

func (r *records) wordsFor(text []byte) int { return r.words + (2+len(text)+3)/4 }

// add returns a record whose words are zero.
func (r *records) add(text []byte) (number uint32) {
	if size := r.wordsFor(text); size < len(r.freed) && r.freed[size] != 0 {
		number = r.freed[size]
		r.freed[size] = r.at(number).word(0)
	} else {
		if len(r.chunks) == 0 || r.end+size > recordsPerChunk {
			r.chunks, r.end = append(r.chunks, (*[hugepage.Size]byte)(hugepage.Make[byte](r, hugepage.Size))), 1
		}
		number = uint32((len(r.chunks)-1)*recordsPerChunk + r.end)
		r.end += size
	}
	added := r.at(number)
	clear(added[:4*r.words])
	binary.LittleEndian.PutUint16(added[4*r.words:], uint16(len(text)))
	copy(added[4*r.words+2:], text)
	return number
}

func (r *records) remove(number uint32) {
	size := r.wordsFor(r.text(number))
	for len(r.freed) <= size {
		r.freed = append(r.freed, 0)
	}
	r.at(number).setWord(0, r.freed[size])
	r.freed[size] = number
}
