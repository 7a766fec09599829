package group

import (
	"cmp"
	"time"

	"ndnfwd/internal/ndn"
)

const (
	// maxBacklog is how many objects may wait for Interests while there are receivers.
	maxBacklog = 256
	// audienceTimeout outlasts the longest pause between a Receiver's Interests.
	audienceTimeout = 3 * time.Second
	// DefaultLinger is how long a source stays, after its end, for requests that may be on their way.
	DefaultLinger = 2 * time.Second
)

// Source numbers a group's objects from 1, and sends each once it has been asked for.
type Source struct {
	history
	sent         int64 // the highest counter sent
	wanted       int64 // the highest asked for, until wantedUntil
	wantedUntil  time.Duration
	farthest     int64 // of a whole stream: the highest asked for that was too far ahead to wait for
	missingUntil time.Duration
	heardAt      time.Duration
	heard        bool
	header       []byte
}

// NewSource returns a source with no objects. At first it behaves as if it had
// receivers, since those that wait for it need a moment to find it.
func NewSource(options SourceOptions, now time.Duration) *Source {
	return &Source{history: newHistory(options, now), heardAt: now}
}

// Heard reports whether any receiver has ever asked.
func (s *Source) Heard() bool { return s.heard }

func (s *Source) hasAudience(now time.Duration) bool { return now < s.heardAt+audienceTimeout }

// skipping reports whether a receiver has asked for an object far ahead, which has yet to be read.
func (s *Source) skipping() bool { return s.latest < s.farthest }

// Blocked returns how long to wait before publishing, unless an Interest comes
// first. The fastest receiver sets the pace; with none, nothing does.
func (s *Source) Blocked(now time.Duration) time.Duration {
	if s.hasAudience(now) && !s.skipping() && s.latest-s.sent >= int64(min(maxBacklog, s.options.History)) {
		return s.heardAt + audienceTimeout - now
	}
	return 0
}

// Publish adds the next object.
func (s *Source) Publish(content []byte, now time.Duration) error {
	wire, err := s.add(content)
	s.offer(wire, now)
	return err
}

// End adds the empty object that ends the stream. A failure, unless empty, says why that is too soon.
func (s *Source) End(failure string, now time.Duration) error {
	wire, err := s.addEnd(failure, now)
	s.offer(wire, now)
	return err
}

// NeededUntil is when a source that has ended may go, unless an Interest comes first.
func (s *Source) NeededUntil(linger time.Duration) time.Duration {
	return max(s.servedAt+cmp.Or(linger, DefaultLinger), s.heldUntil, s.missingUntil)
}

func (s *Source) offer(wire []byte, now time.Duration) {
	if wire != nil && s.latest <= s.wanted && now < s.wantedUntil {
		s.sent, s.servedAt = s.latest, now
		s.send(wire, nil, now)
	}
}

func (s *Source) send(wire, pitToken []byte, now time.Duration) {
	s.header = Stamp{Origin: uint16(s.options.Run >> 1), Sent: now}.Append(s.header[:0], wire)
	s.options.Send(wire, ndn.Headers{PitToken: pitToken, Extensions: s.header})
}

// OnInterest answers an Interest, or remembers it if its object is yet to come.
func (s *Source) OnInterest(interest *ndn.Interest, headers *ndn.Headers, now time.Duration) {
	membership, isMembership := ndn.ParseUint(headers.Extension(ndn.TypeMembership))
	switch {
	case isMembership && membership == Prune && DemandOf(headers)&Unfinished != 0:
		s.missingUntil = now + MissingTime
	case isMembership && membership == Prune:
		s.heldUntil = 0
	case DemandOf(headers)&Unfinished != 0:
		s.heldUntil, s.heardAt = now+holdTime, now
	}
	n, counted := CounterOf(interest.Name, s.options.Group)
	if !counted {
		if !interest.CanBePrefix || !interest.Name.Equal(s.options.Group) {
			return
		}
		// A joiner starts where the others are, and so does not pull the backlog past them.
		n = max(s.latest, 1)
		if s.hasAudience(now) && !s.skipping() {
			n = max(s.sent, s.oldestKept())
		}
	}
	switch {
	case n > s.latest+DefaultWindow:
		if s.meta.Whole { // reading on costs the other receivers nothing
			s.farthest = max(s.farthest, n)
		}
		s.refuse(interest, headers, Reply{Cause: OutOfWindow, Counter: s.latest})
		return
	case n <= s.latest:
		if counted && n <= s.sent {
			s.repairs++
		}
		s.sent = max(s.sent, n)
		if wire := s.findOrRefuse(n, interest, headers, now); wire != nil {
			s.send(wire, headers.PitToken, now)
		}
	case now >= s.wantedUntil:
		s.wanted, s.wantedUntil = n, now+interest.Lifetime
	default:
		s.wanted, s.wantedUntil = max(s.wanted, n), max(s.wantedUntil, now+interest.Lifetime)
	}
	s.heard, s.heardAt = true, now
}
