package group

import (
	"math/rand/v2"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
)

const (
	maxMergedBytes   = 32 << 20
	maxMergedStreams = 16384
)

// MergerOptions configure a Merger.
type MergerOptions struct {
	Group    ndn.Name
	From     int64 // the first sequence number wanted of each source; 0 as for a Receiver
	Pipeline int   // the most requests under way for each source
	Patient  bool  // wait for a silent source for ever
	Rand     *rand.Rand
	Send     func(packet []byte, headers ndn.Headers) // must keep neither
}

// Merged is one pushed object in its turn, or the news that its source is lost.
type Merged struct {
	Object
	Stream, Source ndn.Name
	Lost           bool // there is no object: the source has been silent for SourceTimeout
	Spliced        bool // Restarted, though the stream before had not ended
	Watched        bool // the source beats, so its loss would be noticed
}

// Merger puts the objects of an ICM group's sources in order, each once, and asks
// for those that are missing. If its reader falls 32 MiB behind it drops what
// arrives, and asks for that later. Call Advance when Deadline has come.
type Merger struct {
	options MergerOptions
	// Deadline is when Advance is next due. Any call may bring it forward.
	Deadline time.Duration

	since   time.Duration
	streams map[string]*mergedStream
	sources map[string]*mergedStream // the latest stream of each
	byAge   []*mergedStream
	timed   []*mergedStream // those that have a deadline
	ready   []*mergedStream // those that may have something for the reader
	bytes   int
	repeats uint64
	name    ndn.HashedName
}

// NewMerger returns a merger that listens from now on.
func NewMerger(options MergerOptions, now time.Duration) *Merger {
	return &Merger{options: options, Deadline: never, since: now,
		streams: map[string]*mergedStream{}, sources: map[string]*mergedStream{}}
}

// Repeats counts the requests that were sent.
func (m *Merger) Repeats() uint64 { return m.repeats }

// Concerns reports whether a name is that of an object or a beat of the group.
func Concerns(group, name ndn.Name) bool {
	const beyondGroup = 3
	return name.HasPrefix(group) && name.Len() == group.Len()+beyondGroup && name.At(-2).Type == ndn.TypeVersion
}

// OnData takes an object or a beat, and copies what it keeps.
func (m *Merger) OnData(data *ndn.Data, headers *ndn.Headers, now time.Duration) {
	if !m.name.Set(data.Name) {
		return
	}
	meta, marked := MetaOf(data), headers.CongestionMark != 0
	if object, ok := ParsePushed(&m.name); ok && object.Group.Equal(m.options.Group) {
		n := int64(object.Sequence)
		s := m.streamOf(&object, &meta, n, now)
		last := isLast(data, n)
		if last {
			s.endsAt(n)
		}
		// What the reader needs soon has room to spare. So has the end, which tells of a gap before it.
		if m.bytes < maxMergedBytes || m.bytes < 2*maxMergedBytes && (n < s.next+reach || last) {
			m.bytes -= s.bytes
			s.put(n, data.Wire, passage{marked: marked}, now)
			m.bytes += s.bytes
		}
		s.onObject(n, last, marked, now)
		m.proceed(s, now)
	} else if named, ok := ParseBeatName(&m.name); ok && named.Group.Equal(m.options.Group) {
		if beat, ok := parseBeat(data.Content); ok {
			s := m.streamOf(&named, &meta, beat.Latest+1, now)
			report := s.onBeat(beat, marked, now)
			m.options.Send(AppendReportInterest(nil, s.name, named.Sequence, m.options.Rand.Uint32()), report.Headers(nil))
			m.proceed(s, now)
		}
	}
}

// OnNack takes the refusal of a request, by the source or by a router that does not repair.
func (m *Merger) OnNack(interest *ndn.Interest, headers *ndn.Headers, now time.Duration) {
	if !m.name.Set(interest.Name) {
		return
	}
	object, ok := ParsePushed(&m.name)
	if s := m.streams[string(object.Stream)]; ok && s != nil {
		s.giveUp(int64(object.Sequence), min(ParseReply(headers).Oldest, s.latest))
		m.proceed(s, now)
	}
}

// streamOf finds a stream, or begins it. If it is live and older than this merger, that is at first.
func (m *Merger) streamOf(named *Pushed, meta *Meta, first int64, now time.Duration) *mergedStream {
	if s := m.streams[string(named.Stream)]; s != nil {
		return s
	}
	if len(m.byAge) == maxMergedStreams {
		m.forgetOldest()
	}
	s := m.newStream(named, meta)
	switch {
	case m.options.From > 0:
		s.start(m.options.From)
		s.awaitsFrom = true
	case meta.Whole || meta.HasAge && meta.Age <= now-m.since || !s.repairs && s.earlier != nil:
		s.start(1)
	case s.repairs:
		s.start(first)
		s.skipped = max(first-1, 0)
	default:
		s.start(1)
		s.unsure = true
	}
	m.streams[string(s.name)], m.sources[string(s.source)], m.byAge = s, s, append(m.byAge, s)
	return s
}

func (m *Merger) forgetOldest() {
	oldest := m.byAge[0]
	m.byAge[0], m.byAge = nil, m.byAge[1:]
	delete(m.streams, string(oldest.name))
	if m.sources[string(oldest.source)] == oldest {
		delete(m.sources, string(oldest.source))
	}
	m.bytes -= oldest.bytes
	oldest.start(MaxCounter)
	oldest.holes, oldest.watched, oldest.earlier = nil, false, nil
	isIt := func(s *mergedStream) bool { return s == oldest }
	m.timed, m.ready = slices.DeleteFunc(m.timed, isIt), slices.DeleteFunc(m.ready, isIt)
}

// proceed asks for what a stream lacks, and lets the reader look at it.
func (m *Merger) proceed(s *mergedStream, now time.Duration) {
	s.askForHoles(now)
	if !s.isReady {
		s.isReady = true
		m.ready = append(m.ready, s)
	}
}

// Advance sends the requests that are due.
func (m *Merger) Advance(now time.Duration) {
	timed := m.timed
	m.Deadline, m.timed = never, nil
	for _, s := range timed {
		due := s.deadline
		s.deadline = never
		if due > now {
			s.wakeBy(due)
			continue
		}
		s.repair(now)
		s.watchSource(now)
		m.proceed(s, now)
	}
}

// Next returns the next object of any source, if there is one.
func (m *Merger) Next(now time.Duration) (object Merged, ok bool) {
	for len(m.ready) > 0 && !ok {
		s := m.ready[0]
		m.ready[0], m.ready, s.isReady = nil, m.ready[1:], false
		m.bytes -= s.bytes
		object, ok = s.nextMerged()
		m.bytes += s.bytes
		if ok {
			m.proceed(s, now)
		} else {
			s.askForHoles(now)
		}
	}
	return object, ok
}
