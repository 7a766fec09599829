package group

import (
	"cmp"
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/ndn"
)

const (
	// ReorderTime is how long an object waits for an earlier one, before that counts as lost.
	ReorderTime = 250 * time.Millisecond

	maxMergedBytes   = 32 << 20
	maxMergedStreams = 16384
	mergedCost       = 256
)

// Merged is one pushed object, in its turn.
type Merged struct {
	Pushed
	Data      ndn.Data
	Missed    uint64 // of its stream, just before it
	Restarted bool   // its source has had an earlier stream
	arrived   time.Duration
}

// Last reports whether the object ends its stream.
func (m *Merged) Last() bool { return m.Data.FinalBlockID.Equal(m.Data.Name[len(m.Stream):]) }

// Merger puts the objects of an ICM group's sources in order, each once. If its
// reader falls 32 MiB behind it drops what arrives, which shows as a gap.
type Merger struct {
	Group ndn.Name
	From  uint64 // the first sequence number wanted of each source; 0 for whichever comes

	streams map[string]*mergedStream
	sources map[string]int // how many streams each has had
	byAge   []*mergedStream
	waiting []*mergedStream // those that hold objects
	ready   []*Merged
	bytes   int
	name    ndn.HashedName
}

type mergedStream struct {
	name, source string
	next         uint64 // 0 until the first object has had its turn
	restarted    bool
	held         []*Merged // by sequence number
	deadline     time.Duration
}

// Add takes a copy of a packet, if it is a new object of the group.
func (m *Merger) Add(data *ndn.Data, now time.Duration) {
	object := &Merged{arrived: now}
	if object.Data.DecodeHashed(slices.Clone(data.Wire), &m.name) != nil {
		return
	}
	var ok bool
	object.Pushed, ok = ParsePushed(&m.name)
	if !ok || !object.Group.Equal(m.Group) {
		return
	}
	s := m.streamOf(&object.Pushed)
	at, duplicate := slices.BinarySearchFunc(s.held, object.Sequence, func(held *Merged, sequence uint64) int {
		return cmp.Compare(held.Sequence, sequence)
	})
	// The end of a stream is small, and is what tells of a gap before it.
	if duplicate || object.Sequence < s.next || m.bytes > maxMergedBytes && (!object.Last() || m.bytes > 2*maxMergedBytes) {
		return
	}
	m.bytes += mergedCost + len(data.Wire)
	s.held = slices.Insert(s.held, at, object)
	if len(s.held) == 1 {
		s.deadline, m.waiting = now+ReorderTime, append(m.waiting, s)
	}
	m.release(now)
}

func (m *Merger) streamOf(object *Pushed) *mergedStream {
	if s := m.streams[string(object.Stream)]; s != nil {
		return s
	}
	if m.streams == nil {
		m.streams, m.sources = map[string]*mergedStream{}, map[string]int{}
	}
	if len(m.byAge) == maxMergedStreams {
		oldest := m.byAge[0]
		m.byAge = m.byAge[1:]
		delete(m.streams, oldest.name)
		m.sources[oldest.source]--
		if m.sources[oldest.source] == 0 {
			delete(m.sources, oldest.source)
		}
	}
	s := &mergedStream{name: string(object.Stream), source: string(object.Source), next: m.From, restarted: m.sources[string(object.Source)] > 0}
	if s.restarted { // so it began while we listened
		s.next = max(s.next, 1)
	}
	m.streams[s.name], m.byAge = s, append(m.byAge, s)
	m.sources[s.source]++
	return s
}

// release moves on the objects whose turn has come, or that have waited long enough.
func (m *Merger) release(now time.Duration) {
	m.waiting = slices.DeleteFunc(m.waiting, func(s *mergedStream) bool {
		for len(s.held) > 0 && (s.held[0].Sequence <= max(s.next, 1) || s.deadline <= now) {
			object := s.held[0]
			s.held[0], s.held = nil, s.held[1:]
			if s.next > 0 {
				object.Missed = object.Sequence - s.next
			}
			object.Restarted, s.restarted, s.next = s.restarted, false, object.Sequence+1
			m.ready = append(m.ready, object)
			if len(s.held) > 0 {
				s.deadline = s.held[0].arrived + ReorderTime
			}
		}
		return len(s.held) == 0
	})
}

// Next returns the next object; or nil, and the time at which one may be ready though no more arrive.
func (m *Merger) Next(now time.Duration) (object *Merged, again time.Duration) {
	m.release(now)
	if len(m.ready) == 0 {
		again = clock.Never
		for _, s := range m.waiting {
			again = min(again, s.deadline)
		}
		return nil, again
	}
	object = m.ready[0]
	m.ready[0], m.ready = nil, m.ready[1:]
	m.bytes -= mergedCost + len(object.Data.Wire)
	return object, now
}
