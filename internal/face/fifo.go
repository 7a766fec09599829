package face

// fifo is a queue whose items lie side by side. It stops allocating once it has grown to its load.
type fifo[T any] struct {
	buffer []T
	start  int
}

// items are valid until the next push.
func (q *fifo[T]) items() []T { return q.buffer[q.start:] }

func (q *fifo[T]) push(items ...T) {
	if len(q.buffer)+len(items) > cap(q.buffer) && q.start >= len(q.buffer)/2 {
		q.buffer, q.start = q.buffer[:copy(q.buffer, q.items())], 0
	}
	q.buffer = append(q.buffer, items...)
}

func (q *fifo[T]) pop(count int) { q.start += count }
