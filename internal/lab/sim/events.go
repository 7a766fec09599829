package sim

import (
	"cmp"
	"math/bits"
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
)

// handler is what an event is for. The frame, if any, is valid during the call.
type handler interface{ handle(frame []byte) }

type event struct {
	at      time.Duration
	handler handler
	frame   []byte
}

// eventQueue is a radix heap, which suits a clock that only rises: an event
// waits in the bucket of the highest bit in which its time differs from the
// last one taken. Events of one time keep their order.
type eventQueue struct {
	last    time.Duration
	buckets [64][]event
	taken   int // of bucket 0
}

func (q *eventQueue) push(at time.Duration, to handler, frame []byte) {
	at = max(at, q.last)
	bucket := &q.buckets[bits.Len64(uint64(at^q.last))]
	*bucket = append(*bucket, event{at, to, frame})
}

// pop removes the earliest event, unless that is later than end.
func (q *eventQueue) pop(end time.Duration) (event, bool) {
	if q.taken == len(q.buckets[0]) && !q.refill(end) {
		return event{}, false
	}
	q.taken++
	return q.buckets[0][q.taken-1], true
}

func (q *eventQueue) earliest() time.Duration {
	if q.taken < len(q.buckets[0]) {
		return q.last
	}
	for _, bucket := range q.buckets[1:] {
		if len(bucket) > 0 {
			return slices.MinFunc(bucket, func(a, b event) int { return cmp.Compare(a.at, b.at) }).at
		}
	}
	return clock.Never
}

func (q *eventQueue) refill(end time.Duration) bool {
	q.buckets[0], q.taken = q.buckets[0][:0], 0
	for i := 1; i < len(q.buckets); i++ {
		bucket := q.buckets[i]
		if len(bucket) == 0 {
			continue
		}
		earliest := bucket[0].at
		for j := range bucket {
			earliest = min(earliest, bucket[j].at)
		}
		if earliest > end {
			return false
		}
		q.last, q.buckets[i] = earliest, bucket[:0]
		for _, e := range bucket {
			q.push(e.at, e.handler, e.frame)
		}
		return true
	}
	return false
}

// bufferPool reuses the memory of frames, by powers of two.
type bufferPool struct{ free [32][][]byte }

func (p *bufferPool) take(size int) []byte {
	class := bits.Len(uint(max(size, 64) - 1))
	if last := len(p.free[class]) - 1; last >= 0 {
		b := p.free[class][last]
		p.free[class] = p.free[class][:last]
		return b
	}
	return make([]byte, 0, 1<<class)
}

func (p *bufferPool) give(b []byte) {
	if b != nil {
		class := bits.Len(uint(cap(b) - 1))
		p.free[class] = append(p.free[class], b[:0])
	}
}
