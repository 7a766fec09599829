package face

import (
	"math"
	"sync"
	"sync/atomic"
	"time"

	"ndnfwd/internal/ndn"
)

// Queued is a Transport that can tell how long its send queue is. Only such a face marks congestion.
type Queued interface {
	// Backlog returns the bytes that wait to leave. It may make a system call.
	Backlog() int
}

// looksPerInterval bounds how often a face's queue is measured.
const looksPerInterval = 32

// marker is CoDel, marking instead of dropping, as in NFD: once the queue has
// stayed above the threshold for an interval, a packet is marked, and the nth
// mark is followed by another after interval/√(n+1).
type marker struct {
	nextLook atomic.Int64

	lock      sync.Mutex
	congested bool
	marks     int
	nextMark  time.Duration
}

// markIfCongested is called once a worker has sent enough to have filled the queue.
func (l *Link) markIfCongested(f *Face, headers *ndn.Headers) {
	m, counters := &f.marker, &f.counters[l.Worker]
	if int64(l.Now) < m.nextLook.Load() {
		return
	}
	queue, ok := f.Transport.(Queued)
	if !ok {
		counters.lookAtBytes = math.MaxUint64
		return
	}
	m.lock.Lock()
	defer m.lock.Unlock()
	m.nextLook.Store(int64(l.Now + min(f.MarkingInterval, time.Second)/looksPerInterval))
	switch room := f.CongestionThreshold - queue.Backlog(); {
	case room >= 0:
		// The cap lets a lowered threshold take effect.
		m.congested, counters.lookAtBytes = false, counters.Out.Bytes+uint64(min(room, 64<<10))
	case !m.congested:
		m.congested, m.marks, m.nextMark = true, 0, l.Now
		m.schedule(f.MarkingInterval)
	case l.Now >= m.nextMark:
		headers.CongestionMark = max(headers.CongestionMark, 1)
		l.CongestionMarks++
		m.marks++
		m.schedule(f.MarkingInterval)
	}
}

func (m *marker) schedule(interval time.Duration) {
	m.nextMark += time.Duration(float64(min(interval, 24*time.Hour)) / math.Sqrt(float64(m.marks+1)))
}
