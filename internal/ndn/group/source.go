package group

import (
	"cmp"
	"time"

	"ndnfwd/internal/ndn"
)

// Defaults of SourceOptions.
const (
	DefaultHistory   = 4096
	DefaultFreshness = time.Second
)

const (
	// maxBacklog is how many objects may wait for Interests while there are receivers.
	maxBacklog = 256
	// audienceTimeout outlasts the longest pause between a Receiver's Interests.
	audienceTimeout = 3 * time.Second
)

// SourceOptions configure a Source.
type SourceOptions struct {
	Group     ndn.Name
	Run       uint64 // not 0, and different each time that the counter starts again
	History   int    // objects kept for repairs
	Freshness time.Duration
	Signer    ndn.Signer
	Send      func(packet []byte, headers ndn.Headers) // must not keep the packet
}

// Source numbers a group's objects from 1, and sends each once it has been asked for.
type Source struct {
	options SourceOptions
	history [][]byte // a ring of packets
	meta    []byte

	latest, sent int64 // the highest counters published and sent
	wanted       int64 // the highest asked for, until wantedUntil
	wantedUntil  time.Duration
	heardAt      time.Duration
	heard        bool

	// Served is when an object was last sent.
	Served time.Duration
}

// NewSource returns a source with no objects. At first it behaves as if it had
// receivers, since those that wait for it need a moment to find it.
func NewSource(options SourceOptions, now time.Duration) *Source {
	options.Freshness = cmp.Or(options.Freshness, DefaultFreshness)
	return &Source{options: options, history: make([][]byte, cmp.Or(options.History, DefaultHistory)),
		meta: ndn.AppendUint(nil, typeRun, options.Run), heardAt: now, Served: now}
}

// Latest is the counter of the last object published, or 0.
func (s *Source) Latest() int64 { return s.latest }

// Heard reports whether any receiver has ever asked.
func (s *Source) Heard() bool { return s.heard }

func (s *Source) hasAudience(now time.Duration) bool { return now < s.heardAt+audienceTimeout }

// Blocked returns how long to wait before publishing, unless an Interest comes
// first. The fastest receiver sets the pace; with none, nothing does.
func (s *Source) Blocked(now time.Duration) time.Duration {
	if s.hasAudience(now) && s.latest-s.sent >= int64(min(maxBacklog, len(s.history))) {
		return s.heardAt + audienceTimeout - now
	}
	return 0
}

// Publish adds the next object.
func (s *Source) Publish(content []byte, now time.Duration) error {
	return s.add(ndn.Data{Content: content}, now)
}

// End adds the empty object that ends the stream.
func (s *Source) End(now time.Duration) error {
	err := s.add(ndn.Data{FinalBlockID: ObjectName(nil, s.latest+1)}, now)
	s.Served = now
	return err
}

func (s *Source) add(data ndn.Data, now time.Duration) error {
	n := s.latest + 1
	data.Name, data.Freshness, data.AppMetaInfo = ObjectName(s.options.Group, n), s.options.Freshness, s.meta
	wire, err := data.Encode(s.options.Signer)
	if err != nil {
		return err
	}
	s.latest, *s.kept(n) = n, wire
	if n <= s.wanted && now < s.wantedUntil {
		s.send(n, nil, now)
	}
	return nil
}

func (s *Source) kept(n int64) *[]byte { return &s.history[n%int64(len(s.history))] }

func (s *Source) oldest() int64 { return max(s.latest-int64(len(s.history))+1, 1) }

func (s *Source) send(n int64, token []byte, now time.Duration) {
	s.options.Send(*s.kept(n), ndn.Headers{PitToken: token})
	s.sent, s.Served = max(s.sent, n), now
}

// OnInterest answers an Interest, or remembers it if its object is yet to come.
func (s *Source) OnInterest(interest *ndn.Interest, headers *ndn.Headers, now time.Duration) {
	n, counted := CounterOf(interest.Name, s.options.Group)
	if !counted {
		if !interest.CanBePrefix || !interest.Name.Equal(s.options.Group) {
			return
		}
		// A joiner starts where the others are, and so does not pull the backlog past them.
		n = max(s.latest, 1)
		if s.hasAudience(now) {
			n = max(s.sent, s.oldest())
		}
	}
	switch {
	case n > s.latest+DefaultWindow:
		s.refuse(interest, headers, OutOfWindow)
		return
	case n < s.oldest():
		s.refuse(interest, headers, Unavailable)
	case n <= s.latest:
		s.send(n, headers.PitToken, now)
	case now >= s.wantedUntil:
		s.wanted, s.wantedUntil = n, now+interest.Lifetime
	default:
		s.wanted, s.wantedUntil = max(s.wanted, n), max(s.wantedUntil, now+interest.Lifetime)
	}
	s.heard, s.heardAt = true, now
}

func (s *Source) refuse(interest *ndn.Interest, headers *ndn.Headers, cause Cause) {
	reply := Reply{cause, s.latest}.Headers(nil)
	reply.PitToken = headers.PitToken
	s.options.Send(interest.Wire, reply)
}
