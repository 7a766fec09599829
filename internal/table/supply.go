package table

import (
	"sync"

	"ndnfwd/internal/base/hugepage"
)

// pageSupply gives pages of one size to the arenas of a table's shards. Once the
// table is large they are cut from huge pages, which spares the processor an
// address translation for each packet that it stores.
type pageSupply struct {
	lock   sync.Mutex
	spare  [][]byte
	uncut  []byte
	lent   int     // bytes
	mapped *[]byte // the huge pages last as long as this does
}

func (s *pageSupply) take(size int) (page []byte) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.lent += size
	if last := len(s.spare) - 1; last >= 0 {
		page, s.spare = s.spare[last], s.spare[:last]
		return page
	}
	if s.lent <= 2*hugepage.Size {
		return make([]byte, size)
	}
	if len(s.uncut) == 0 {
		if s.mapped == nil {
			s.mapped = new([]byte)
		}
		s.uncut = hugepage.Make[byte](s.mapped, hugepage.Size)
	}
	page, s.uncut = s.uncut[:size:size], s.uncut[size:]
	return page
}

func (s *pageSupply) give(page []byte) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.spare = append(s.spare, page)
	s.lent -= len(page)
	if s.lent == 0 {
		s.spare, s.uncut, s.mapped = nil, nil, nil
	}
}
