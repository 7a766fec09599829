package stream

import (
	"sync"

	"ndnfwd/internal/table"
)

// Send queues are made of chunks from one pool, so an idle connection holds no
// memory and all of them together hold a bounded amount.
const (
	chunkSize    = 16 << 10
	totalChunks  = 4096 // 64 MiB
	chunksOfFace = 1024 // 16 MiB
	keptChunks   = 256
)

type chunk struct {
	next *chunk
	data [chunkSize]byte
}

type chunkPool struct {
	lock        sync.Mutex
	free        *chunk
	spare, used int
}

// take returns a list of count chunks for a queue that holds some already, or
// nil if that is more than its share. An empty queue is never refused.
func (p *chunkPool) take(count, held int) (list *chunk) {
	p.lock.Lock()
	defer p.lock.Unlock()
	if held > 0 && held+count > min(chunksOfFace, totalChunks-p.used) {
		return nil
	}
	for p.used += count; count > 0; count-- {
		c := p.free
		if c == nil {
			c = new(chunk)
		} else {
			p.free, p.spare = c.next, p.spare-1
		}
		c.next, list = list, c
	}
	return list
}

func (p *chunkPool) give(c *chunk) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.used--
	if p.spare < keptChunks {
		c.next, p.free, p.spare = p.free, c, p.spare+1
	}
}

// QueueUsage returns the size of all send queues, in chunks.
func (s *System) QueueUsage() table.Usage {
	s.chunks.lock.Lock()
	defer s.chunks.lock.Unlock()
	return table.Usage{Entries: s.chunks.used, Bytes: s.chunks.used * chunkSize,
		Limit: table.Limit{Entries: totalChunks, Bytes: totalChunks * chunkSize}}
}

// sendQueue is the bytes from offset start of its first chunk.
type sendQueue struct {
	pool        *chunkPool
	first, last *chunk
	chunks      int
	start, size int
}

// push queues a whole frame or none of it.
func (q *sendQueue) push(head, body []byte) bool {
	room := q.chunks*chunkSize - q.start - q.size
	if missing := len(head) + len(body) - room; missing > 0 {
		count := (missing + chunkSize - 1) / chunkSize
		more := q.pool.take(count, q.chunks)
		if more == nil {
			return false
		}
		q.chunks += count
		if q.first == nil {
			q.first, q.last, room = more, more, chunkSize
		} else {
			q.last.next = more
		}
	}
	for _, part := range [...][]byte{head, body} {
		for q.size += len(part); len(part) > 0; {
			if room == 0 {
				q.last, room = q.last.next, chunkSize
			}
			n := copy(q.last.data[chunkSize-room:], part)
			part, room = part[n:], room-n
		}
	}
	return true
}

func (q *sendQueue) consume(n int) {
	q.start, q.size = q.start+n, q.size-n
	for q.first != nil && (q.start >= chunkSize || q.size == 0) {
		done := q.first
		q.first, q.chunks, q.start = done.next, q.chunks-1, max(q.start-chunkSize, 0)
		q.pool.give(done)
	}
	if q.first == nil {
		q.last = nil
	}
}
