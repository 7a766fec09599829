package stream

import (
	"sync"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/table"
)

// Send queues are made of chunks from one pool, so an idle connection holds no
// memory and all of them together hold a bounded amount.
const (
	chunkSize    = 16 << 10
	totalChunks  = 4096 // 64 MiB
	chunksOfFace = 1024 // 16 MiB
	leastChunks  = 128  // 2 MiB
	keptChunks   = 256
)

type chunk struct {
	next *chunk
	data [chunkSize]byte
}

// chunkPool charges a queue's owner for each chunk but the first, so an empty queue always takes a frame.
type chunkPool struct {
	lock        sync.Mutex
	free        *chunk
	spare, used int
	shares      quota.Quota
}

// take returns a list of count chunks for a queue, or nil if that is more than its share.
func (p *chunkPool) take(count int, q *sendQueue) (list *chunk) {
	p.lock.Lock()
	defer p.lock.Unlock()
	charge := count
	if q.chunks == 0 {
		q.owner, charge = q.face.Owner, count-1
	} else if q.chunks+count > chunksOfFace || !p.shares.AdmitsFace(q.owner, quota.Amount{Entries: q.chunks}, 0) {
		return nil
	}
	if charge > 0 {
		p.shares.Add(q.owner, quota.Amount{Entries: charge})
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

// give takes back a chunk that has left a queue.
func (p *chunkPool) give(c *chunk, q *sendQueue) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.used--
	if q.chunks > 0 {
		p.shares.Release(q.owner, 0)
	}
	if p.spare < min(keptChunks, p.shares.Limit.Entries/4) {
		c.next, p.free, p.spare = p.free, c, p.spare+1
	}
}

// ScaleQueues fits the send queues to a memory budget.
func (s *System) ScaleQueues(scale quota.Scale) {
	s.chunks.lock.Lock()
	defer s.chunks.lock.Unlock()
	s.chunks.shares.Limit.Entries = scale.Of(totalChunks, leastChunks)
}

// QueueUsage returns the size of all send queues, in chunks.
func (s *System) QueueUsage() table.Usage {
	s.chunks.lock.Lock()
	defer s.chunks.lock.Unlock()
	usage := table.UsageOf(&s.chunks.shares)
	usage.Entries = s.chunks.used
	usage.Bytes, usage.Limit.Bytes = usage.Entries*chunkSize, usage.Limit.Entries*chunkSize
	return usage
}

// sendQueue is the bytes from offset start of its first chunk.
type sendQueue struct {
	pool        *chunkPool
	face        *face.Face
	owner       quota.Owner // the face's, when the queue was last empty
	first, last *chunk
	chunks      int
	start, size int
}

// push queues a whole frame or none of it.
func (q *sendQueue) push(head, body []byte) bool {
	room := q.chunks*chunkSize - q.start - q.size
	if missing := len(head) + len(body) - room; missing > 0 {
		count := (missing + chunkSize - 1) / chunkSize
		more := q.pool.take(count, q)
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
		q.pool.give(done, q)
	}
	if q.first == nil {
		q.last = nil
	}
}
