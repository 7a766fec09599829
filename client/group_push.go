package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
)

// GroupTree is a router's place in the spanning tree of an ICM group.
//
// Its fields:
//
//	Role            string        this router's part in the tree
//	Anchor          Name      the nearest
//	AnchorDistance  uint64        the sum of link costs to Anchor
//	Root            Name      nil at a router that has no need to know
//	RootDistance    uint64        the same to Root
//	Parent          Name      the next router toward Root
//	Neighbors       []RouterLink  on the tree
//	Subscribers     []RouterLink  outside the tree, with a long-term Interest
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

// pushMember keeps an end in its ICM group.
type pushMember struct {
	membership
	end     *groupEnd
	renewal *time.Timer
	forget  func()
}

func (m *pushMember) mgmp(ctx context.Context, verb string, expiration *time.Duration) error {
	_, err := m.end.client.Command(ctx, "mgmp/"+verb, Parameters{Name: Name(m.group), Flags: &m.role, Expiration: expiration})
	return err
}

func (m *pushMember) joinByMGMP(ctx context.Context) error {
	return m.mgmp(ctx, "join", new(deleteTimer))
}

func (m *pushMember) joinByInterest(context.Context) error {
	interest := Interest{Name: Name(m.group), CanBePrefix: true, Lifetime: deleteTimer, Nonce: rand.Uint32(), HasNonce: true}
	wire, err := interest.Encode(nil)
	if err != nil {
		return err
	}
	return m.end.client.Send(wire, Headers{})
}

// enter joins, and keeps joining until exit.
func (m *pushMember) enter(ctx context.Context, join func(context.Context) error) error {
	e := m.end
	e.client.countMember(m.membership, 1)
	m.forget = e.client.afterReconnect(join)
	e.mu.Lock()
	m.renewal = time.AfterFunc(deleteTimer/3, func() {
		err := e.unlessAway(join(context.Background()))
		e.mu.Lock()
		defer e.mu.Unlock()
		if err != nil {
			e.fail(fmt.Errorf("cannot stay in %v: %w", Name(m.group), err))
		} else if !e.closed {
			m.renewal.Reset(deleteTimer / 3)
		}
	})
	e.mu.Unlock()
	return join(ctx)
}

func (m *pushMember) exit(ctx context.Context) error {
	m.renewal.Stop()
	m.forget()
	if m.end.client.countMember(m.membership, -1) > 0 {
		return nil
	}
	return m.end.unlessAway(m.mgmp(ctx, "leave", nil))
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
	*group.Merger
	pushMember
}

func (m pushed) subscribe(ctx context.Context, c *Client, name Name, options SubscribeOptions) (*Subscription, error) {
	s, err := newSubscription(c, name, options, options.OneSource)
	if err != nil {
		return nil, err
	}
	r := &pushReceiver{pushMember: pushMember{membership: membership{string(name), control.GroupReceiver}, end: &s.groupEnd}}
	s.start(r, func() {
		r.Merger = group.NewMerger(group.MergerOptions{Group: name, From: int64(options.From), Pipeline: options.Pipeline,
			Patient: options.Follow, Rand: newRand(), Send: s.send}, s.now())
	})
	join := r.joinByMGMP
	if m.sourceInitiated {
		join = r.joinByInterest
	}
	if err := r.enter(ctx, join); err != nil {
		_ = s.Close(context.WithoutCancel(ctx)) // an interrupted join may have taken effect
		return nil, err
	}
	return s, nil
}

func (r *pushReceiver) OnNack(interest *Interest, headers *Headers, now time.Duration) {
	if interest.CanBePrefix && string(interest.Name) == r.group {
		r.end.fail(fmt.Errorf("the router refused a receiver of %v; check the group's strategy, "+
			"and tables.icm.members and routing.max_prefixes in its configuration", interest.Name))
	}
	r.Merger.OnNack(interest, headers, now)
}

func (r *pushReceiver) deadline() time.Duration { return r.Deadline }

func (r *pushReceiver) concerns(name Name) bool { return group.Concerns(Name(r.group), name) }

func (r *pushReceiver) next(now time.Duration) (group.Merged, bool) { return r.Next(now) }

func (*pushReceiver) obstacle() string { return "" }

func (r *pushReceiver) leave(ctx context.Context, _ bool) error { return r.exit(ctx) }

type pushSource struct {
	*group.Pusher
	pushMember
	service *Service
}

const maxSourceName = 255

func (pushed) publish(ctx context.Context, c *Client, name Name, options PublisherOptions) (*Publisher, error) {
	if len(options.Source) > maxSourceName {
		return nil, fmt.Errorf("a source's name cannot exceed %d bytes", maxSourceName)
	}
	stream := group.StreamName(name, cmp.Or(options.Source, fmt.Sprintf("%08x", rand.Uint32())), uint64(time.Now().UnixMicro()))
	p, source, err := newPublisher(c, stream, options)
	if err != nil {
		return nil, err
	}
	s := &pushSource{Pusher: group.NewPusher(source, p.now()),
		pushMember: pushMember{membership: membership{string(name), control.GroupSource}, end: &p.groupEnd}}
	p.machine = s
	p.onDeadline = func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if !p.closed {
			s.Advance(p.now())
			p.arm(s.Deadline)
		}
	}
	s.service = c.Handle(stream, p.onRequest)
	if err := s.enter(ctx, s.joinByMGMP); err != nil {
		_ = p.Close(context.WithoutCancel(ctx)) // an interrupted join may have taken effect
		return nil, err
	}
	return p, nil
}

func (s *pushSource) deadline() time.Duration { return s.Deadline }

// awaitReceiver returns once the router has somewhere to send an object.
func (s *pushSource) awaitReceiver(ctx context.Context) error {
	for {
		s.end.mu.Unlock()
		groups, err := s.end.client.Groups(ctx)
		heard := slices.ContainsFunc(groups, func(g Group) bool { return string(g.Name) == s.group && hasAudience(&g) })
		if heard {
			err = s.joinByMGMP(ctx) // which is answered when the tree has settled
		}
		s.end.mu.Lock()
		if heard && err == nil {
			return nil
		}
		if err := s.end.unlessAway(err); err != nil {
			return err
		}
		if err := s.end.wait(ctx, 100*time.Millisecond); err != nil {
			return err
		}
	}
}

func hasAudience(g *Group) bool {
	return g.Tree != nil && (g.Strategy == "icm-rim" && g.Tree.Anchor != nil || len(g.Tree.Subscribers)+len(g.Tree.Neighbors) > 0 ||
		slices.ContainsFunc(g.Members, func(m GroupMember) bool { return m.Role == control.RoleReceiver }))
}

func (s *pushSource) leave(ctx context.Context) error {
	return errors.Join(s.service.Stop(ctx), s.exit(ctx))
}
