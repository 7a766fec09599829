package lookup

import (
	"runtime"
	"slices"

	"ndnfwd/internal/ndn"
)

const (
	// maxLanes is how many lookups are in flight at once.
	maxLanes = 64
	// The first steps from the root touch few nodes, which stay in the cache.
	cachedSteps = 2
	// A table below this size stays in the cache as a whole.
	cachedBytes = 1 << 20
)

// LongestBatch puts the longest match of names[i] in out[i], with Len -1 for none.
// It is the paper's parallel lookup: while one search waits for memory, others run.
func (t *Table) LongestBatch(r *Reader, names []*ndn.HashedName, out []Match) {
	for len(names) > 0 {
		count := min(len(names), maxLanes)
		t.overlap(r, names[:count], out[:count])
		names, out = names[count:], out[count:]
	}
}

// Prefetch brings into the processor's cache what lookups of these names will read.
func (t *Table) Prefetch(r *Reader, names []*ndn.HashedName) {
	if t.used*granule < cachedBytes || len(names) < 2 {
		return
	}
	uncounted := Reader{lanes: r.lanes}
	var unused [maxLanes]Match
	for some := range slices.Chunk(names, maxLanes) {
		t.overlap(&uncounted, some, unused[:])
	}
	r.lanes = uncounted.lanes
}

// overlap searches for up to maxLanes names in turns.
func (t *Table) overlap(r *Reader, names []*ndn.HashedName, out []Match) {
	if r.lanes == nil {
		r.lanes = make([]search, maxLanes)
	}
	lanes := r.lanes[:len(names)]
	var queue [maxLanes]uint8
	for i := range lanes {
		t.start(&lanes[i], names[i])
		t.descend(&lanes[i], cachedSteps+1, nil)
		queue[i] = uint8(i)
	}
	for waiting := queue[:len(lanes)]; len(waiting) > 0; {
		kept := 0
		for _, i := range waiting {
			s := &lanes[i]
			if s.stage < atLeaf {
				t.descend(s, 1, nil)
			}
			if s.stage >= atLeaf && s.stage != finished {
				t.advanceInLeaf(r, s)
			}
			if waiting[kept] = i; s.stage != finished {
				kept++
			}
		}
		waiting = waiting[:kept]
	}
	for i := range lanes {
		out[i] = lanes[i].best
	}
	clear(lanes) // r may outlive the table
	runtime.KeepAlive(t)
}

func (t *Table) advanceInLeaf(r *Reader, s *search) {
	switch {
	case s.stage == atLeaf:
		t.enterLeaf(s)
		s.stage = atFilter
	case s.stage == atRecord && t.confirm(r, s), !t.nextCandidate(r, s):
		s.stage = finished
	default:
		warm(t.recordValue(s.record))
		s.stage = atRecord
	}
}
