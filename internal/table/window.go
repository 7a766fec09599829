package table

import (
	"iter"
	"math/bits"
	"time"
)

// CounterWindow is all that a router remembers of a multicast group's counters:
// a few bits for each one near the last that was delivered, however many Interests come.
//
//	Counter-size        Counter        Counter+size
//	     (---- behind ----](---- ahead ----]
//	      delivered? asked?      asked?
//
// Both sides share one ring, indexed by the counter's low bits.
type CounterWindow struct {
	// Counter is the highest counter delivered. Until Started it only places the ring.
	Counter int64
	Started bool

	size      int64
	wholeFrom int64 // of the counters that have left the ring, all from here on were delivered
	aged      [2]time.Duration
	blocks    []counterBlock
}

// counterBlock holds 64 counters. Two bits, high and low, give the age of a request:
// 11 is this period, 10 the one before, 01 any earlier one, and 00 means no request.
type counterBlock struct {
	delivered uint64
	high, low [2]uint64 // by side
}

const (
	ahead = iota
	behind

	counterBlockSize = 40
)

func windowBlocks(size int) int { return 1 << bits.Len(uint(size-1)/64) }

func newCounterWindow(size int) CounterWindow {
	return CounterWindow{size: int64(size), blocks: make([]counterBlock, windowBlocks(size))}
}

func (w *CounterWindow) ring() int64 { return int64(len(w.blocks)) * 64 }

func (w *CounterWindow) at(n int64) (block *counterBlock, bit uint64) {
	return &w.blocks[n>>6&int64(len(w.blocks)-1)], 1 << (n & 63)
}

func (w *CounterWindow) side(n int64) int {
	if n > w.Counter {
		return ahead
	}
	return behind
}

// Reset forgets all counters.
func (w *CounterWindow) Reset() {
	clear(w.blocks)
	w.Counter, w.Started = 0, false
}

// Accepts reports whether n is in the window. Before the first Data, every counter is.
func (w *CounterWindow) Accepts(n int64) bool { return !w.Started || w.covers(n) }

func (w *CounterWindow) covers(n int64) bool {
	return n <= w.Counter+w.size && (n > w.Counter || w.Started && n > w.Counter-w.size)
}

// Delivered reports whether object n is known to have passed.
func (w *CounterWindow) Delivered(n int64) bool {
	if !w.Started || n > w.Counter {
		return false
	}
	if n <= w.Counter-w.ring() {
		return n >= w.wholeFrom
	}
	block, bit := w.at(n)
	return block.delivered&bit != 0
}

// Asked reports whether a request for n is unanswered.
func (w *CounterWindow) Asked(n int64) bool {
	block, bit := w.at(n)
	side := w.side(n)
	return w.covers(n) && (block.high[side]|block.low[side])&bit != 0
}

// Ask notes a request for an accepted counter, unless it must be held back
// because the last one is too recent. That lasts from half of hold to all of it.
// Hold must be the same for all counters on one side of Counter.
func (w *CounterWindow) Ask(n int64, now, hold time.Duration) (forward bool) {
	if !w.covers(n) {
		w.Reset()
		w.Counter = n - 1 - w.size/2
	}
	side := w.side(n)
	w.age(side, now, hold/2)
	block, bit := w.at(n)
	if block.high[side]&bit != 0 {
		return false
	}
	block.high[side] |= bit
	block.low[side] |= bit
	return true
}

func (w *CounterWindow) age(side int, now, period time.Duration) {
	elapsed := now - w.aged[side]
	if elapsed < period {
		return
	}
	for i := range w.blocks {
		high, low := &w.blocks[i].high[side], &w.blocks[i].low[side]
		if elapsed < 2*period {
			*high, *low = *high&*low, *high^*low
		} else {
			*high, *low = 0, *high|*low
		}
	}
	w.aged[side] = now - elapsed%period
}

// Unask forgets the request for n, so that the next one is not held back.
func (w *CounterWindow) Unask(n int64) {
	if w.covers(n) {
		block, bit := w.at(n)
		block.high[w.side(n)] &^= bit
		block.low[w.side(n)] &^= bit
	}
}

// UnaskAll forgets every request.
func (w *CounterWindow) UnaskAll() {
	for i := range w.blocks {
		w.blocks[i] = counterBlock{delivered: w.blocks[i].delivered}
	}
}

// Unanswered yields, in order, the counters that were asked for and have not come.
func (w *CounterWindow) Unanswered() iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for n := max(w.Counter-w.size+1, 0); n <= w.Counter+w.size; n++ {
			if block, _ := w.at(n); block.high == [2]uint64{} && block.low == [2]uint64{} {
				n |= 63
			} else if w.Asked(n) && !yield(n) {
				return
			}
		}
	}
}

// Deliver notes that object n has passed, and moves the window if it is the highest.
// It must not be behind the window.
func (w *CounterWindow) Deliver(n int64) {
	switch {
	case n-w.Counter > w.ring() || !w.Started && n <= w.Counter:
		clear(w.blocks)
		w.Counter, w.wholeFrom = n, n-w.ring()+1
	case n > w.Counter:
		w.advance(n)
	default:
		w.Unask(n)
	}
	w.Started = true
	block, bit := w.at(n)
	block.delivered |= bit
}

func (w *CounterWindow) advance(to int64) {
	for n := w.Counter + 1; n <= to; n++ {
		block, bit := w.at(n)
		if block.delivered&bit == 0 {
			w.wholeFrom = n - w.ring() + 1
		}
		block.delivered &^= bit
		for side := range block.high {
			block.high[side] &^= bit
			block.low[side] &^= bit
		}
	}
	w.Counter = to
}
