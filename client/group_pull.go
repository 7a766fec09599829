package client

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"ndnfwd/internal/base/clock"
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

type pullReceiver struct {
	*group.Receiver
	end       *groupEnd
	name      Name
	explained group.Cause
	text      string
}

func (m pulled) subscribe(_ context.Context, c *Client, name Name, options SubscribeOptions) (*Subscription, error) {
	s, err := newSubscription(c, name, options, true)
	if err != nil {
		return nil, err
	}
	m.warnUnlessGram(name, options.OnNotice)
	r := &pullReceiver{end: &s.groupEnd, name: name}
	s.start(r, func() {
		r.Receiver = group.NewReceiver(group.ReceiverOptions{Group: name, From: int64(options.From), Pipeline: options.Pipeline,
			Patient: options.Follow, FreshJoin: m.strategy != "gram", Rand: newRand(), Send: s.send}, s.now())
	})
	return s, nil
}

func newRand() *rand.Rand { return rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())) }

func (r *pullReceiver) deadline() time.Duration { return r.Deadline }

func (r *pullReceiver) concerns(name Name) bool {
	_, counted := group.CounterOf(name, r.name)
	return counted
}

func (r *pullReceiver) next(now time.Duration) (got group.Merged, ok bool) {
	got.Object, ok = r.Next(now)
	got.Lost = !ok && r.Lost()
	return got, ok || got.Lost
}

func (r *pullReceiver) obstacle() string {
	if r.Refusal == 0 {
		return ""
	}
	if r.Refusal != r.explained {
		r.explained, r.text = r.Refusal, explainRefusal(r.name, r.Refusal)
	}
	return r.text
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

func (r *pullReceiver) leave(_ context.Context, lastListener bool) error {
	r.end.mu.Lock()
	defer r.end.mu.Unlock()
	if lastListener {
		r.Leave()
	}
	return nil
}

type pullSource struct {
	*group.Source
	end     *groupEnd
	service *Service
}

func (m pulled) publish(ctx context.Context, c *Client, name Name, options PublisherOptions) (*Publisher, error) {
	p, source, err := newPublisher(c, name, options)
	if err != nil {
		return nil, err
	}
	m.warnUnlessGram(name, options.OnNotice)
	source.Run = rand.Uint64() | 1
	s := &pullSource{Source: group.NewSource(source, p.now()), end: &p.groupEnd}
	p.machine = s
	s.service, err = c.Serve(ctx, name, p.onRequest)
	return p, err
}

func (*pullSource) Measured(time.Duration) bool { return true }

func (*pullSource) deadline() time.Duration { return clock.Never }

func (s *pullSource) awaitReceiver(ctx context.Context) (err error) {
	for !s.Heard() && err == nil {
		err = s.end.wait(ctx, ndn.MaxPeriod)
	}
	return err
}

func (s *pullSource) leave(ctx context.Context) error { return s.service.Stop(ctx) }
