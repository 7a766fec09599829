package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
)

// GroupTree is a router's place in the spanning tree of an ICM group.
type GroupTree = control.Tree

// pushed is ICM's two modalities: any number of sources, whose objects come unasked.
type pushed struct{ sourceInitiated bool }

// deleteTimer ends the membership of a program that hangs. One that runs renews it.
const deleteTimer = 10 * time.Minute

// membership is one role in one group, which the publishers or subscriptions of a client share.
type membership struct {
	group string
	role  uint64
}

// pushEnd is a member of an ICM group.
type pushEnd struct {
	groupEnd
	membership
	renewal *time.Timer
	failure error // of a renewal
}

func (e *pushEnd) mgmp(ctx context.Context, verb string, expiration *time.Duration) error {
	_, err := e.client.Command(ctx, "mgmp/"+verb, Parameters{Name: Name(e.group), Flags: &e.role, Expiration: expiration})
	return err
}

func (e *pushEnd) joinByMGMP(ctx context.Context) error { return e.mgmp(ctx, "join", new(deleteTimer)) }

func (e *pushEnd) joinByInterest(context.Context) error {
	interest := Interest{Name: Name(e.group), CanBePrefix: true, Lifetime: deleteTimer, Nonce: rand.Uint32(), HasNonce: true}
	wire, err := interest.Encode(nil)
	if err != nil {
		return err
	}
	return e.client.Send(wire, Headers{})
}

// enter joins, and keeps joining until close.
func (e *pushEnd) enter(ctx context.Context, join func(context.Context) error) error {
	e.client.countMember(e.membership, 1)
	e.mu.Lock()
	e.renewal = time.AfterFunc(deleteTimer/3, func() {
		err := join(context.Background())
		e.mu.Lock()
		defer e.mu.Unlock()
		if err != nil {
			e.fail(fmt.Errorf("cannot stay in %v: %w", Name(e.group), err))
		} else if !e.closed {
			e.renewal.Reset(deleteTimer / 3)
		}
	})
	e.mu.Unlock()
	err := join(ctx)
	if err != nil {
		_ = e.close(context.WithoutCancel(ctx)) // an interrupted join may have taken effect
	}
	return err
}

func (e *pushEnd) fail(err error) {
	e.failure = err
	e.wake()
}

func (e *pushEnd) close(ctx context.Context) error {
	e.mu.Lock()
	wasClosed := e.closed
	e.closed = true
	e.renewal.Stop()
	e.wake()
	e.mu.Unlock()
	if wasClosed || e.client.countMember(e.membership, -1) > 0 {
		return nil
	}
	return e.mgmp(ctx, "leave", nil)
}

func (c *Client) countMember(m membership, change int) int {
	c.settings.Lock()
	defer c.settings.Unlock()
	if c.memberships == nil {
		c.memberships = map[membership]int{}
	}
	c.memberships[m] += change
	if c.memberships[m] == 0 {
		delete(c.memberships, m)
	}
	return c.memberships[m]
}

type pushReceiver struct {
	pushEnd
	merger   group.Merger
	listener listener
	ending   *Object // follows a last object that had content
}

func (m pushed) subscribe(ctx context.Context, c *Client, name Name, options SubscribeOptions) (groupReceiver, error) {
	r := &pushReceiver{merger: group.Merger{Group: name, From: options.From},
		pushEnd: pushEnd{groupEnd: groupEnd{client: c, began: time.Now()}, membership: membership{string(name), control.GroupReceiver}}}
	r.listener = listener{prefix: name, onNack: r.onNack, onData: func(reply *Reply) {
		if options.Verify == nil || options.Verify(&reply.Data) == nil {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.merger.Add(&reply.Data, r.now())
			r.wake()
		}
	}}
	c.listen(&r.listener)
	join := r.joinByMGMP
	if m.sourceInitiated {
		join = r.joinByInterest
	}
	err := r.enter(ctx, join)
	if err != nil {
		c.stopListening(&r.listener)
	}
	return r, err
}

func (r *pushReceiver) onNack(interest *Interest, _ *Headers) {
	if interest.CanBePrefix && string(interest.Name) == r.group {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.fail(fmt.Errorf("the router refused a receiver of %v; check the group's strategy, "+
			"and tables.icm.members and routing.max_prefixes in its configuration", interest.Name))
	}
}

func (r *pushReceiver) next(ctx context.Context) (Object, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for ctx.Err() == nil {
		if r.closed {
			return Object{}, ErrClosed
		}
		if ending := r.ending; ending != nil {
			r.ending = nil
			return *ending, nil
		}
		got, again := r.merger.Next(r.now())
		if got != nil {
			return r.present(got), nil
		}
		if r.failure != nil {
			return Object{}, r.failure
		}
		if err := r.wait(ctx, min(again-r.now(), ndn.MaxPeriod)); err != nil {
			return Object{}, err
		}
	}
	return Object{}, ctx.Err()
}

func (r *pushReceiver) present(got *group.Merged) Object {
	object := Object{Source: got.Source, Sequence: got.Sequence, Content: got.Data.Content, Missed: got.Missed,
		Restarted: got.Restarted, End: got.Last() && len(got.Data.Content) == 0, Data: &got.Data}
	if got.Last() && !object.End {
		r.ending = &Object{Source: got.Source, Sequence: got.Sequence, End: true, Data: object.Data}
	}
	return object
}

func (r *pushReceiver) close(ctx context.Context) error {
	r.client.stopListening(&r.listener)
	return r.pushEnd.close(ctx)
}

type pushSource struct {
	pushEnd
	stream   Name
	options  PublisherOptions
	room     int
	sequence uint64
	buffer   []byte
	ended    bool
}

const maxSourceName = 255

func (pushed) publish(ctx context.Context, c *Client, name Name, options PublisherOptions) (groupSource, error) {
	if len(options.Source) > maxSourceName {
		return nil, fmt.Errorf("a source's name cannot exceed %d bytes", maxSourceName)
	}
	source := cmp.Or(options.Source, fmt.Sprintf("%08x", rand.Uint32()))
	s := &pushSource{stream: group.StreamName(name, source, uint64(time.Now().UnixMicro())), options: options,
		pushEnd: pushEnd{groupEnd: groupEnd{client: c, began: time.Now()}, membership: membership{string(name), control.GroupSource}}}
	s.options.Freshness = cmp.Or(options.Freshness, group.DefaultFreshness)
	var err error
	s.room, err = contentRoom(s.stream, s.options.Freshness, c.currentSigner())
	if err != nil {
		return nil, err
	}
	return s, s.enter(ctx, s.joinByMGMP)
}

func (s *pushSource) maxSize() int { return s.room }

// awaitReceiver returns once the router has somewhere to send an object.
func (s *pushSource) awaitReceiver(ctx context.Context) error {
	for s.options.Wait {
		s.mu.Unlock()
		groups, err := s.client.Groups(ctx)
		heard := slices.ContainsFunc(groups, func(g Group) bool { return string(g.Name) == s.group && hasAudience(&g) })
		if heard {
			err = s.joinByMGMP(ctx) // which is answered when the tree has settled
		}
		s.mu.Lock()
		s.options.Wait = !heard
		if err == nil && !heard {
			err = s.wait(ctx, 100*time.Millisecond)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func hasAudience(g *Group) bool {
	return g.Tree != nil && (g.Strategy == "icm-rim" && g.Tree.Anchor != nil || len(g.Tree.Subscribers)+len(g.Tree.Neighbors) > 0 ||
		slices.ContainsFunc(g.Members, func(m GroupMember) bool { return m.Role == control.RoleReceiver }))
}

func (s *pushSource) push(ctx context.Context, content []byte, last bool) (uint64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch err := cmp.Or(s.awaitReceiver(ctx), s.failure, ctx.Err()); {
	case s.closed:
		return 0, ErrClosed
	case s.ended:
		return 0, errors.New("the stream has ended")
	case err != nil:
		return 0, err
	}
	data := Data{Name: group.ObjectName(s.stream, int64(s.sequence+1)), Content: content, Freshness: s.options.Freshness}
	if last {
		data.FinalBlockID = data.Name[len(s.stream):]
	}
	if s.buffer == nil {
		s.buffer = make([]byte, 2*MaxPacketSize)
	}
	wire, err := data.EncodeInto(s.buffer, s.client.currentSigner())
	if err != nil {
		return 0, err
	}
	s.sequence, s.ended = s.sequence+1, last
	return s.sequence, s.client.Send(wire, Headers{})
}

func (s *pushSource) publish(ctx context.Context, content []byte) (uint64, error) {
	return s.push(ctx, content, false)
}

// end need not linger: routers keep the old tree for a while after a source has left.
func (s *pushSource) end(ctx context.Context) error {
	_, err := s.push(ctx, nil, true)
	return err
}
