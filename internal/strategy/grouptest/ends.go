// Package grouptest runs the ends of fwd pub and fwd sub on a simulated network, under
// any multicast strategy. Its tests hold all three to the same promises.
package grouptest

import (
	"encoding/binary"
	"testing"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
)

// Group is a multicast group under test. Its name is /gram/..., /icm/sim/... or /icm/rim/...
type Group struct {
	T    testing.TB
	Name ndn.Name
}

func (g Group) pushes() bool { return g.Name.HasPrefix(ndn.MustName("/icm")) }

func (g Group) must(err error) {
	if err != nil {
		g.T.Helper()
		g.T.Fatal(err)
	}
}

// Stream is what a source sends.
type Stream struct {
	Objects  int64
	Size     int           // of each, at least 8
	Interval time.Duration // between them; 0 for as fast as the network allows
	Whole    bool
}

func (s *Stream) content(n int64) ([]byte, error) {
	content := make([]byte, s.Size)
	binary.BigEndian.PutUint64(content, uint64(n))
	return content, nil
}

type sourceMachine interface {
	Latest() int64
	Blocked(now time.Duration) time.Duration
	Publish(content []byte, now time.Duration) error
	End(failure string, now time.Duration) error
	NeededUntil(linger time.Duration) time.Duration
	OnInterest(interest *ndn.Interest, headers *ndn.Headers, now time.Duration)
}

// Source is fwd pub. It leaves when fwd pub would, unless it is told to stay.
type Source struct {
	*sim.App
	sourceMachine
	Stays bool

	group   Group
	stream  Stream
	alarm   group.Alarm
	wakeAt  time.Duration
	dueAt   time.Duration
	advance func(now time.Duration) (next time.Duration)
}

// after is App's network's, for as long as the application runs.
func after(app *sim.App) func(time.Duration, func()) {
	return func(delay time.Duration, f func()) {
		app.Node.Network.After(delay, func() {
			if app.Connected() {
				f()
			}
		})
	}
}

// Publish starts a source, which sends its first object after a delay.
func (g Group) Publish(node *sim.Node, stream Stream, delay time.Duration) *Source {
	network := node.Network
	s := &Source{App: node.OpenApp(), group: g, stream: stream, dueAt: network.Now() + delay}
	options := group.SourceOptions{Group: g.Name, Send: s.Send}
	if stream.Whole {
		options.Recall = stream.content
	}
	if g.pushes() {
		options.Group = group.StreamName(g.Name, node.Name, 1)
		pusher := group.NewPusher(options, network.Now())
		s.sourceMachine, s.advance = pusher, func(now time.Duration) time.Duration {
			pusher.Advance(now)
			return pusher.Deadline
		}
		g.must(s.Command("mgmp/join", control.Parameters{Name: g.Name, Flags: new(uint64(control.GroupSource))}))
	} else {
		options.Run = 1
		s.sourceMachine = group.NewSource(options, network.Now())
		g.must(s.Register(g.Name))
	}
	s.alarm = group.Alarm{Deadline: &s.wakeAt, Advance: func(time.Duration) {}, Then: s.proceed, Now: network.Now, After: after(s.App)}
	s.App.OnInterest = func(interest *ndn.Interest, headers *ndn.Headers) {
		s.sourceMachine.OnInterest(interest, headers, network.Now())
		s.alarm.Set()
	}
	s.alarm.Set()
	return s
}

func (s *Source) proceed() {
	now := s.Node.Network.Now()
	for s.Latest() <= s.stream.Objects && now >= s.dueAt && s.Blocked(now) == 0 {
		if s.Latest() == s.stream.Objects {
			s.group.must(s.End("", now))
		} else {
			content, _ := s.stream.content(s.Latest() + 1)
			s.group.must(s.Publish(content, now))
		}
		s.dueAt = now + max(s.stream.Interval, 50*time.Microsecond)
	}
	switch {
	case s.Latest() <= s.stream.Objects:
		s.wakeAt = max(s.dueAt, now+s.Blocked(now))
	case s.Stays:
		s.wakeAt = now + time.Second
	case s.NeededUntil(0) > now:
		s.wakeAt = s.NeededUntil(0)
	default:
		s.wakeAt = now + time.Second
		s.Node.Network.After(0, s.Close)
	}
	if s.advance != nil {
		s.wakeAt = min(s.wakeAt, s.advance(now))
	}
}

// Receiver is fwd sub. It fails the test on an object that is missing, wrong or out of turn.
type Receiver struct {
	*sim.App
	// Streams is what it has had of each source, by the name of that one's node; under GRAM, by "".
	Streams map[string]*Progress
	Paused  bool // it hears and says nothing, but its face stays open

	alarm group.Alarm
}

// Progress is how far a receiver has come in one stream.
type Progress struct {
	First, Last int64
	Ended       bool
}

type receiverMachine interface {
	OnData(data *ndn.Data, headers *ndn.Headers, now time.Duration)
	OnNack(interest *ndn.Interest, headers *ndn.Headers, now time.Duration)
	Advance(now time.Duration)
}

// Subscribe starts a receiver, which asks for the stream from a counter on, or with 0 as it would by default.
func (g Group) Subscribe(node *sim.Node, from int64) *Receiver {
	network := node.Network
	r := &Receiver{App: node.OpenApp(), Streams: map[string]*Progress{}}
	r.alarm = group.Alarm{Now: network.Now, After: after(r.App)}
	send := func(packet []byte, headers ndn.Headers) {
		if !r.Paused {
			r.Send(packet, headers)
		}
	}
	var machine receiverMachine
	var next func(now time.Duration) (group.Merged, bool)
	if g.pushes() {
		merger := group.NewMerger(group.MergerOptions{Group: g.Name, From: from, Rand: network.Rand, Send: send}, network.Now())
		machine, next, r.alarm.Deadline = merger, merger.Next, &merger.Deadline
		g.must(r.Command("mgmp/join", control.Parameters{Name: g.Name, Flags: new(uint64(control.GroupReceiver))}))
	} else {
		receiver := group.NewReceiver(group.ReceiverOptions{Group: g.Name, From: from, Rand: network.Rand, Send: send}, network.Now())
		machine, r.alarm.Deadline = receiver, &receiver.Deadline
		next = func(now time.Duration) (group.Merged, bool) {
			object, ok := receiver.Next(now)
			return group.Merged{Object: object, Lost: !ok && receiver.Lost()}, ok || receiver.Lost()
		}
	}
	r.alarm.Advance, r.alarm.Then = machine.Advance, func() {
		for got, ok := next(network.Now()); ok; got, ok = next(network.Now()) {
			r.check(g.T, &got)
		}
	}
	r.OnData = func(data *ndn.Data, headers *ndn.Headers) {
		if !r.Paused {
			machine.OnData(data, headers, network.Now())
			r.alarm.Set()
		}
	}
	r.OnNack = func(interest *ndn.Interest, headers *ndn.Headers) {
		machine.OnNack(interest, headers, network.Now())
		r.alarm.Set()
	}
	r.alarm.Set()
	return r
}

func (r *Receiver) check(t testing.TB, got *group.Merged) {
	source := string(got.Source.At(0).Value)
	p := r.Streams[source]
	if p == nil {
		p = &Progress{First: got.Counter, Last: got.Counter - 1}
		r.Streams[source] = p
	}
	if got.Lost || got.Missed > 0 || got.Counter != p.Last+1 || !got.Last && int64(binary.BigEndian.Uint64(got.Content)) != got.Counter {
		t.Fatalf("at %v, %s got object %d of %q after %d (missed %d, source lost: %v)",
			r.Node.Network.Now(), r.Node.Name, got.Counter, source, p.Last, got.Missed, got.Lost)
	}
	p.Last, p.Ended = got.Counter, got.Last
}

// Finished reports whether the receiver has read so many streams to their ends.
func (r *Receiver) Finished(streams int) bool {
	for _, p := range r.Streams {
		if p.Ended {
			streams--
		}
	}
	return streams <= 0
}
