package clock

import (
	"container/heap"
	"time"
)

// Queue holds exact deadlines with a value each, for work off the packet path.
// Timers that are due together come out in the order in which they were set.
type Queue[T any] struct {
	timers timerHeap[T]
	serial uint64
}

// Timer is one deadline in a Queue.
type Timer[T any] struct {
	queue  *Queue[T] // nil once it has fired or stopped
	value  T
	at     time.Duration
	serial uint64
	index  int
}

// Add sets a timer.
func (q *Queue[T]) Add(at time.Duration, value T) *Timer[T] {
	q.serial++
	timer := &Timer[T]{queue: q, value: value, at: at, serial: q.serial}
	heap.Push(&q.timers, timer)
	return timer
}

// Next returns the earliest deadline, or Never.
func (q *Queue[T]) Next() time.Duration {
	if len(q.timers) == 0 {
		return Never
	}
	return q.timers[0].at
}

// Pop removes a timer that is due and returns its value.
func (q *Queue[T]) Pop(now time.Duration) (value T, ok bool) {
	if q.Next() > now {
		return value, false
	}
	timer := q.timers[0]
	timer.Stop()
	return timer.value, true
}

// Stop cancels the timer. It may be nil, or may have fired already.
func (t *Timer[T]) Stop() {
	if t.Pending() {
		heap.Remove(&t.queue.timers, t.index)
		t.queue = nil
	}
}

// Pending reports whether the timer, which may be nil, has yet to fire.
func (t *Timer[T]) Pending() bool { return t != nil && t.queue != nil }

// At returns the deadline of a pending timer, and otherwise Never.
func (t *Timer[T]) At() time.Duration {
	if !t.Pending() {
		return Never
	}
	return t.at
}

type timerHeap[T any] []*Timer[T]

func (h timerHeap[T]) Len() int { return len(h) }

func (h timerHeap[T]) Less(i, j int) bool {
	return h[i].at < h[j].at || h[i].at == h[j].at && h[i].serial < h[j].serial
}

func (h timerHeap[T]) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timerHeap[T]) Push(x any) {
	timer := x.(*Timer[T])
	timer.index = len(*h)
	*h = append(*h, timer)
}

func (h *timerHeap[T]) Pop() any {
	last := len(*h) - 1
	timer := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return timer
}
