package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
)

// pulled is CCN-GRAM's modality: one source, and an Interest for each object.
type pulled struct{ strategy string }

func (m pulled) warnUnlessGram(name Name, notice func(string)) {
	if m.strategy != "gram" && notice != nil {
		notice(fmt.Sprintf("%v uses the %s strategy, which keeps state for each Interest; "+
			"for multicast run 'fwd strategy set %[1]v gram' on each router", name, m.strategy))
	}
}

// groupEnd runs one of package group's state machines on a client and the real clock.
type groupEnd struct {
	client *Client
	began  time.Time

	mu      sync.Mutex
	changed chan struct{} // nil while nobody waits
	closed  bool
}

func (e *groupEnd) now() time.Duration { return time.Since(e.began) }

// send drops errors: they end the client, which wait reports.
func (e *groupEnd) send(packet []byte, headers Headers) { _ = e.client.Send(packet, headers) }

func (e *groupEnd) wake() {
	if e.changed != nil {
		close(e.changed)
		e.changed = nil
	}
}

// wait gives up the lock until wake is called or a period has passed.
func (e *groupEnd) wait(ctx context.Context, period time.Duration) error {
	if e.closed {
		return ErrClosed
	}
	if e.changed == nil {
		e.changed = make(chan struct{})
	}
	changed, timer := e.changed, time.NewTimer(period)
	defer timer.Stop()
	e.mu.Unlock()
	defer e.mu.Lock()
	select {
	case <-changed:
	case <-timer.C:
	case <-ctx.Done():
		return ctx.Err()
	case <-e.client.Done():
		return e.client.Err()
	}
	return nil
}

type pullReceiver struct {
	groupEnd
	machine  *group.Receiver
	options  SubscribeOptions
	listener listener
	timer    *time.Timer
	timerAt  time.Duration
	noticed  group.Cause
	ending   *Object // follows a last object that had content
	ended    bool
}

func (m pulled) subscribe(_ context.Context, c *Client, name Name, options SubscribeOptions) (groupReceiver, error) {
	if options.Pipeline < 0 || options.Pipeline > group.MaxPipeline {
		return nil, fmt.Errorf("the pipeline must hold from 1 to %d Interests", group.MaxPipeline)
	}
	if options.From > group.MaxCounter {
		return nil, fmt.Errorf("sequence numbers end at %d", uint64(group.MaxCounter))
	}
	m.warnUnlessGram(name, options.OnNotice)
	r := &pullReceiver{groupEnd: groupEnd{client: c, began: time.Now()}, options: options}
	r.listener = listener{prefix: name, onData: r.onData, onNack: func(interest *Interest, headers *Headers) {
		r.step(func() { r.machine.OnNack(interest, headers, r.now()) })
	}}
	r.mu.Lock()
	defer r.mu.Unlock()
	c.listen(&r.listener)
	r.machine = group.NewReceiver(group.ReceiverOptions{Group: name, From: int64(options.From), Pipeline: options.Pipeline,
		FreshJoin: m.strategy != "gram", Rand: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())), Send: r.send}, 0)
	r.timerAt = r.machine.Deadline
	r.timer = time.AfterFunc(r.timerAt, func() {
		r.step(func() {
			r.machine.Advance(r.now())
			r.timerAt = 0
		})
	})
	return r, nil
}

func (r *pullReceiver) onData(reply *Reply) {
	if r.options.Verify == nil || r.options.Verify(&reply.Data) == nil {
		r.step(func() { r.machine.OnData(&reply.Data, r.now()) })
	}
}

// step gives the machine one event.
func (r *pullReceiver) step(event func()) {
	r.mu.Lock()
	if r.closed || r.ended || r.client.Err() != nil {
		r.mu.Unlock()
		return
	}
	event()
	r.arm()
	r.wake()
	cause := r.machine.Refusal
	isNews := cause != 0 && cause != r.noticed
	r.noticed = cmp.Or(cause, r.noticed)
	r.mu.Unlock()
	if isNews && r.options.OnNotice != nil {
		r.options.OnNotice(explainRefusal(r.listener.prefix, cause))
	}
}

func (r *pullReceiver) arm() {
	if deadline := r.machine.Deadline; deadline < r.timerAt || r.timerAt == 0 {
		r.timerAt = deadline
		r.timer.Reset(deadline - r.now())
	}
}

func explainRefusal(name Name, cause group.Cause) string {
	switch cause {
	case group.EqualCost:
		return fmt.Sprintf("two routers in a row have routes of equal cost for %v, and gram needs costs that fall "+
			"toward the source; give each static route its distance: 'fwd route add PREFIX FACE --cost N'", name)
	case group.Loop:
		return fmt.Sprintf("the routes for %v loop, or their costs rise toward the source; waiting for them to change", name)
	case group.TableFull:
		return fmt.Sprintf("a router has no room for %v; see tables.mart in its configuration", name)
	}
	return fmt.Sprintf("there is no route to a source of %v; waiting for one", name)
}

func (r *pullReceiver) next(ctx context.Context) (Object, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for ctx.Err() == nil {
		switch ending := r.ending; {
		case r.closed:
			return Object{}, ErrClosed
		case ending != nil:
			r.ending = nil
			return *ending, nil
		case r.ended:
			return Object{}, io.EOF
		}
		got, ok := r.machine.Next(r.now())
		r.arm()
		if ok {
			return r.present(&got), nil
		}
		if err := r.wait(ctx, ndn.MaxPeriod); err != nil {
			return Object{}, err
		}
	}
	return Object{}, ctx.Err()
}

func (r *pullReceiver) present(got *group.Object) Object {
	object := Object{Sequence: uint64(got.Counter), Content: got.Content, Missed: uint64(got.Missed),
		Restarted: got.Restarted, End: got.Last && len(got.Content) == 0, Data: &got.Data}
	if got.Last && !object.End {
		r.ending = &Object{Sequence: object.Sequence, End: true, Data: object.Data}
	}
	r.noticed, r.ended = 0, got.Last && !r.options.Follow
	return object
}

func (r *pullReceiver) close(context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed && r.client.stopListening(&r.listener) {
		r.machine.Leave()
	}
	r.closed = true
	r.timer.Stop()
	r.wake()
	return nil
}

type pullSource struct {
	groupEnd
	machine *group.Source
	options PublisherOptions
	service *Service
	room    int
	ended   bool
}

const (
	defaultLinger = 2 * time.Second
	maxHistory    = 1 << 20
)

func (m pulled) publish(ctx context.Context, c *Client, name Name, options PublisherOptions) (groupSource, error) {
	if options.History < 0 || options.History > maxHistory {
		return nil, fmt.Errorf("the history must hold from 1 to %d objects", maxHistory)
	}
	m.warnUnlessGram(name, options.OnNotice)
	room, err := contentRoom(name, cmp.Or(options.Freshness, group.DefaultFreshness), c.currentSigner())
	if err != nil {
		return nil, err
	}
	// An object's run takes the room that contentRoom leaves for a FinalBlockId.
	s := &pullSource{groupEnd: groupEnd{client: c, began: time.Now()}, options: options, room: room}
	s.machine = group.NewSource(group.SourceOptions{Group: name, Run: rand.Uint64() | 1, History: options.History,
		Freshness: options.Freshness, Signer: c.currentSigner(), Send: s.send}, 0)
	s.service, err = c.Serve(ctx, name, func(r *Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.machine.OnInterest(&r.Interest, &r.Headers, s.now())
		s.wake()
	})
	return s, err
}

func (s *pullSource) maxSize() int { return s.room }

// awaitTurn returns when another object may be added.
func (s *pullSource) awaitTurn(ctx context.Context) error {
	for {
		delay := s.machine.Blocked(s.now())
		switch {
		case s.closed:
			return ErrClosed
		case s.ended:
			return errors.New("the stream has ended")
		case s.options.Wait && !s.machine.Heard():
			delay = ndn.MaxPeriod
		case delay == 0:
			return cmp.Or(ctx.Err(), s.client.Err())
		}
		if err := s.wait(ctx, delay); err != nil {
			return err
		}
	}
}

func (s *pullSource) publish(ctx context.Context, content []byte) (uint64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := s.awaitTurn(ctx)
	if err == nil {
		err = s.machine.Publish(content, s.now())
	}
	return uint64(s.machine.Latest()), err
}

func (s *pullSource) end(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := s.awaitTurn(ctx)
	if err == nil {
		err, s.ended = s.machine.End(s.now()), true
	}
	for err == nil {
		left := s.machine.Served + cmp.Or(s.options.Linger, defaultLinger) - s.now()
		if left <= 0 {
			break
		}
		err = s.wait(ctx, left)
	}
	return err
}

func (s *pullSource) close(ctx context.Context) error {
	s.mu.Lock()
	wasClosed := s.closed
	s.closed = true
	s.wake()
	s.mu.Unlock()
	if wasClosed {
		return nil
	}
	return s.service.Stop(ctx)
}
