package client

import (
	"context"
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
)

// SubscribeOptions adjust Subscribe. The zero value gives the defaults.
type SubscribeOptions struct {
	From     uint64 // the first sequence number wanted; by default the first of a whole stream, and else the latest
	Pipeline int    // the most Interests under way; by default as many as the path needs, up to 512
	Follow   bool   // wait for the source's next stream, instead of ending with this one
	// Verify, unless nil, is given each packet. One that it rejects counts as lost.
	Verify func(*Data) error
	// OnNotice, unless nil, is told in words why no objects can come, each time that the reason changes.
	OnNotice func(text string)

	// OneSource takes only the first stream that is heard in an ICM group, and ends with it.
	OneSource bool
	// Verifier, unless nil, checks each packet as well. If it refuses all for 10 s, a subscription to one stream fails.
	Verifier *Verifier
	// OnRefused, unless nil, is told of each packet that Verifier refuses.
	OnRefused func(error)
}

const (
	verifyQueue = 4096
	refusalTime = 10 * time.Second
)

// receiving is a modality's receiver. All calls but leave are made under the Subscription's lock.
type receiving interface {
	OnData(data *Data, headers *Headers, now time.Duration)
	OnNack(interest *Interest, headers *Headers, now time.Duration)
	Advance(now time.Duration)
	deadline() time.Duration
	// concerns reports whether a name is the group's own. It is called without the lock.
	concerns(name Name) bool
	next(now time.Duration) (group.Merged, bool)
	// obstacle is why no objects can come, in words, or "".
	obstacle() string
	leave(ctx context.Context, lastListener bool) error
}

// Subscription is a receiver in a multicast group.
type Subscription struct{ *subscription }

// subscription is behind a pointer so that a Subscription can be compared.
type subscription struct {
	groupEnd
	machine  receiving
	options  SubscribeOptions
	listener listener
	serial   bool // it is for one stream at a time

	unverified chan *Reply
	stop       context.CancelFunc
	refusal    error // of the packets since refusedAt, which were all refused
	refusedAt  time.Duration

	stream  group.Merged // the last object of the one stream
	missed  uint64
	noticed string
	ready   []Object
}

func newSubscription(c *Client, name Name, options SubscribeOptions, serial bool) (*Subscription, error) {
	if options.Pipeline < 0 || options.Pipeline > group.MaxPipeline {
		return nil, fmt.Errorf("the pipeline must hold from 1 to %d Interests", group.MaxPipeline)
	}
	if options.From > group.MaxCounter {
		return nil, fmt.Errorf("sequence numbers end at %d", uint64(group.MaxCounter))
	}
	s := &Subscription{&subscription{groupEnd: newGroupEnd(c), options: options, serial: serial}}
	s.listener = listener{prefix: name, onData: s.onData, onNack: func(interest *Interest, headers *Headers) {
		s.step(func() { s.machine.OnNack(interest, headers, s.now()) })
	}}
	return s, nil
}

// single reports whether the subscription ends with its first stream.
func (s *Subscription) single() bool { return s.serial && !s.options.Follow }

// start listens, and runs a machine once begin has made it ready.
func (s *Subscription) start(machine receiving, begin func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	ctx, stop := s.client.lifetime()
	s.stop = stop
	if s.options.Verifier != nil {
		s.unverified = make(chan *Reply, verifyQueue)
		go s.verify(ctx)
	}
	s.machine = machine
	s.client.listen(&s.listener)
	begin()
	s.onDeadline = func() { s.step(func() { s.machine.Advance(s.now()) }) }
	s.arm(s.machine.deadline())
}

func (s *Subscription) onData(reply *Reply) {
	switch {
	case !s.machine.concerns(reply.Name):
	case s.options.Verify != nil && s.options.Verify(&reply.Data) != nil:
	case s.unverified == nil:
		s.accept(reply)
	default:
		kept := &Reply{Headers: reply.Headers.Clone()}
		_ = kept.Decode(slices.Clone(reply.Wire)) // these bytes have decoded before
		select {
		case s.unverified <- kept:
		default: // it is asked for again
		}
	}
}

func (s *Subscription) accept(reply *Reply) {
	s.step(func() {
		s.refusal = nil
		s.machine.OnData(&reply.Data, &reply.Headers, s.now())
	})
}

// verify runs beside the client's reader, since it may have to fetch certificates.
func (s *Subscription) verify(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case reply := <-s.unverified:
			if err := s.options.Verifier.Verify(ctx, &reply.Data); err == nil {
				s.accept(reply)
			} else if ctx.Err() == nil {
				s.refuse(fmt.Errorf("%v: %w", reply.Name, err))
			}
		}
	}
}

func (s *Subscription) refuse(refusal error) {
	s.step(func() {
		if s.refusal == nil {
			s.refusal, s.refusedAt = refusal, s.now()
		}
	})
	if s.options.OnRefused != nil {
		s.options.OnRefused(refusal)
	}
}

// step gives the machine one event.
func (s *Subscription) step(event func()) {
	s.mu.Lock()
	if s.closed || s.failure != nil {
		s.mu.Unlock()
		return
	}
	event()
	s.arm(s.machine.deadline())
	s.wake()
	obstacle := s.machine.obstacle()
	isNews := obstacle != "" && obstacle != s.noticed
	if isNews {
		s.noticed = obstacle
	}
	s.mu.Unlock()
	if isNews && s.options.OnNotice != nil {
		s.options.OnNotice(obstacle)
	}
}

// Next waits for the next object. Each source's come in order and once each.
//
// A subscription to one stream, without Follow, ends with io.EOF only if that stream was complete,
// and otherwise with ErrGap, ErrSourceFailed, ErrSourceLost or ErrRestarted. An ICM group is not
// one stream unless OneSource says so, since another source may join.
func (s *Subscription) Next(ctx context.Context) (Object, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for ctx.Err() == nil {
		patience := ndn.MaxPeriod
		switch {
		case s.closed:
			return Object{}, ErrClosed
		case s.poll():
			object := s.ready[0]
			s.ready = slices.Delete(s.ready, 0, 1)
			return object, nil
		case s.failure != nil:
			return Object{}, s.failure
		case s.single() && s.refusal != nil:
			patience = s.refusedAt + refusalTime - s.now()
		}
		if patience <= 0 {
			s.failure = s.refusal
		} else if err := s.wait(ctx, patience); err != nil {
			return Object{}, err
		}
	}
	return Object{}, ctx.Err()
}

// Ready reports whether Next has an object to return at once.
func (s *Subscription) Ready() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.closed && s.poll()
}

func (s *Subscription) poll() (ready bool) {
	for len(s.ready) == 0 && s.failure == nil {
		got, ok := s.machine.next(s.now())
		s.arm(s.machine.deadline())
		if !ok {
			break
		}
		switch {
		case s.single() && !s.isOurs(&got):
			continue
		case s.serial:
			s.follow(&got)
		}
		s.present(&got)
	}
	return len(s.ready) > 0
}

// Close leaves the group.
func (s *Subscription) Close(ctx context.Context) error {
	if !s.shut() {
		return nil
	}
	s.stop()
	return s.machine.leave(ctx, s.client.stopListening(&s.listener))
}
