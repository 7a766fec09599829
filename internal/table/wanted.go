package table

import (
	"slices"
	"time"
)

// Wanted is the counters of one stream that one face has asked for and has not
// been sent. It is a few blocks of bits, so its size has a bound however many requests come.
type Wanted struct{ blocks []wantedBlock }

// wantedBlock holds 64 counters.
type wantedBlock struct {
	index   int64
	wanted  uint64
	covered uint64 // another face's request has gone on since this face last asked
	expires time.Duration
}

const (
	wantedBlockSize = 32
	maxWantedBlocks = 128
)

// Bytes is the memory that it takes.
func (w *Wanted) Bytes() int { return cap(w.blocks) * wantedBlockSize }

func (w *Wanted) find(n int64) (block *wantedBlock, bit uint64) {
	for i := range w.blocks {
		if w.blocks[i].index == n>>6 {
			block = &w.blocks[i]
			break
		}
	}
	return block, 1 << (n & 63)
}

// Expire forgets the requests whose time is up, and reports whether none is left.
func (w *Wanted) Expire(now time.Duration) (empty bool) {
	w.blocks = slices.DeleteFunc(w.blocks, func(b wantedBlock) bool { return b.wanted == 0 || b.expires <= now })
	return len(w.blocks) == 0
}

// Shortfall returns how many bytes Grow would add to make room for n, or 0 if it is not needed.
func (w *Wanted) Shortfall(n int64, now time.Duration) int {
	if block, _ := w.find(n); block != nil {
		return 0
	}
	w.Expire(now)
	if len(w.blocks) < cap(w.blocks) {
		return 0
	}
	return w.grownSize()*wantedBlockSize - w.Bytes()
}

func (w *Wanted) grownSize() int { return min(max(2*cap(w.blocks), 2), maxWantedBlocks) }

// Grow makes room.
func (w *Wanted) Grow() { w.blocks = append(make([]wantedBlock, 0, w.grownSize()), w.blocks...) }

// Has reports whether the face waits for n.
func (w *Wanted) Has(n int64, now time.Duration) bool {
	block, bit := w.find(n)
	return block != nil && block.wanted&bit != 0 && now < block.expires
}

// Take is Has, and forgets the request.
func (w *Wanted) Take(n int64, now time.Duration) bool {
	block, bit := w.find(n)
	if block == nil || block.wanted&bit == 0 {
		return false
	}
	block.wanted &^= bit
	return now < block.expires
}

// Clear forgets all requests.
func (w *Wanted) Clear() { w.blocks = w.blocks[:0] }

// add notes a request. With no room, it takes the place of the oldest.
func (w *Wanted) add(n int64, now, until time.Duration) (again, covered bool) {
	block, bit := w.find(n)
	switch {
	case cap(w.blocks) == 0:
		return false, false
	case block == nil:
		if len(w.blocks) == cap(w.blocks) {
			w.blocks = slices.Delete(w.blocks, 0, 1)
		}
		w.blocks = append(w.blocks, wantedBlock{index: n >> 6})
		block = &w.blocks[len(w.blocks)-1]
	case block.expires <= now:
		block.wanted = 0
	}
	again, covered = block.wanted&bit != 0, block.covered&bit != 0
	block.wanted, block.covered, block.expires = block.wanted|bit, block.covered&^bit, max(block.expires, until)
	return again, covered
}

// Request notes that one of a stream's faces asks for n, and reports whether that must go
// upstream. A first request joins another face's. A repeat goes on, unless another's has
// since the face last asked. So the receivers' own timers pace it, and the router needs none.
func Request[F any](faces []F, wanted func(*F) *Wanted, asker *Wanted, n int64, now, until time.Duration) (forward, again bool) {
	again, covered := asker.add(n, now, until)
	if again && covered {
		return false, true
	}
	for i := range faces {
		other := wanted(&faces[i])
		if other == asker || !other.Has(n, now) {
			continue
		}
		if !again {
			return false, false
		}
		block, bit := other.find(n)
		block.covered |= bit
	}
	return true, again
}
