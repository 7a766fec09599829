package client

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// Multicast groups, as a forwarder reports them.
type (
	// Group is a multicast group's state on the forwarder.
	Group = control.Group
	// GroupFace is a face that a group uses.
	GroupFace = control.GroupFace
	// GroupMember is a face that has joined a group.
	GroupMember = control.GroupMember
)

// Groups lists fwd's multicast groups, whatever their strategy.
func (c *Client) Groups(ctx context.Context) (groups []Group, err error) {
	err = c.Query(ctx, "groups", &groups)
	return groups, err
}

// Object is one object of a multicast group. It is the reader's to keep.
type Object struct {
	Source   Name // empty in a group that has only one
	Sequence uint64
	Content  []byte
	// Missed is how many of the source's objects, just before this one, could not be had.
	Missed uint64
	// Restarted says that the source has started counting again.
	Restarted bool
	// End marks an Object that has no content, and only says that its source has ended its stream.
	End bool
	// Data is the packet. Its signature has been checked only if SubscribeOptions.Verify did so.
	Data *Data
}

// SubscribeOptions adjust Subscribe. The zero value gives the defaults.
type SubscribeOptions struct {
	From     uint64 // the first sequence number wanted; by default the latest
	Pipeline int    // Interests for objects that are yet to come; by default 64, at most 512
	Follow   bool   // wait for the source's next stream, instead of ending with this one
	// Verify, unless nil, is given each packet. One that it rejects counts as lost.
	Verify func(*Data) error
	// OnNotice, unless nil, is told in words why no objects can come, each time that the reason changes.
	OnNotice func(text string)
}

// Subscription is a receiver in a multicast group.
type Subscription struct{ receiver groupReceiver }

// Subscribe joins a group, in the way that the strategy of its name calls for.
// The source need not have started.
func (c *Client) Subscribe(ctx context.Context, group Name, options SubscribeOptions) (*Subscription, error) {
	m, err := c.modalityOf(ctx, group)
	if err != nil {
		return nil, err
	}
	receiver, err := m.subscribe(ctx, c, group.Clone(), options)
	if err != nil {
		return nil, fmt.Errorf("cannot subscribe to %v: %w", group, err)
	}
	return &Subscription{receiver}, nil
}

// Next waits for the next object. Each source's come in order and once each. When
// no more can come, because the group's only source has ended, the error is io.EOF.
// An ICM group never ends, since another source may join.
func (s *Subscription) Next(ctx context.Context) (Object, error) { return s.receiver.next(ctx) }

// Close leaves the group.
func (s *Subscription) Close(ctx context.Context) error { return s.receiver.close(ctx) }

// PublisherOptions adjust NewPublisher. The zero value gives the defaults.
type PublisherOptions struct {
	Source    string        // its name in an ICM group; by default a random one
	History   int           // objects kept for receivers that lost them; by default 4,096
	Freshness time.Duration // of each object; by default 1 s
	Linger    time.Duration // End returns once no object has been asked for during this; by default 2 s
	Wait      bool          // Publish waits until the first receiver has asked
	OnNotice  func(text string)
}

// Publisher is a source of a multicast group.
type Publisher struct{ source groupSource }

// NewPublisher becomes a source of a group, in the way that the strategy of its name calls for.
func (c *Client) NewPublisher(ctx context.Context, group Name, options PublisherOptions) (*Publisher, error) {
	m, err := c.modalityOf(ctx, group)
	if err != nil {
		return nil, err
	}
	source, err := m.publish(ctx, c, group.Clone(), options)
	if err != nil {
		return nil, fmt.Errorf("cannot publish to %v: %w", group, err)
	}
	return &Publisher{source}, nil
}

// MaxObjectSize is the most content that one object can hold.
func (p *Publisher) MaxObjectSize() int { return p.source.maxSize() }

// Pushes reports whether the group is ICM's. Then no receiver sets the pace, and
// what is published faster than the network can carry it is lost.
func (p *Publisher) Pushes() bool {
	_, pushes := p.source.(*pushSource)
	return pushes
}

// Publish signs and offers the next object, and returns its sequence number. It
// copies the content. Unless it pushes, it waits while even the fastest receiver is far behind.
func (p *Publisher) Publish(ctx context.Context, content []byte) (sequence uint64, err error) {
	if len(content) > p.MaxObjectSize() {
		return 0, fmt.Errorf("an object of %d bytes does not fit in a packet; in this group the most is %d", len(content), p.MaxObjectSize())
	}
	return p.source.publish(ctx, content)
}

// End tells the receivers that the stream is over, stays while they fetch the rest, and closes the publisher.
func (p *Publisher) End(ctx context.Context) error {
	if err := p.source.end(ctx); err != nil {
		return err
	}
	return p.Close(ctx)
}

// Close stops at once. Receivers go on waiting for the source to return.
func (p *Publisher) Close(ctx context.Context) error { return p.source.close(ctx) }

// modality is a way to take part in a group.
type modality interface {
	subscribe(ctx context.Context, c *Client, group Name, options SubscribeOptions) (groupReceiver, error)
	publish(ctx context.Context, c *Client, group Name, options PublisherOptions) (groupSource, error)
}

type groupReceiver interface {
	next(ctx context.Context) (Object, error)
	close(ctx context.Context) error
}

type groupSource interface {
	maxSize() int
	publish(ctx context.Context, content []byte) (sequence uint64, err error)
	end(ctx context.Context) error
	close(ctx context.Context) error
}

// maxGroupName leaves most of a packet for content.
const maxGroupName = 2048

func (c *Client) modalityOf(ctx context.Context, group Name) (modality, error) {
	switch last := group.At(-1).Type; {
	case len(group) == 0 || len(group) > maxGroupName:
		return nil, fmt.Errorf("a group needs a name of 1 to %d bytes, such as /example/video", maxGroupName)
	case last == ndn.TypeSequenceNumber || last <= ndn.TypeParametersDigest:
		return nil, fmt.Errorf("%v names an object; leave out its last component to name the group", group)
	}
	choices, err := c.Strategies(ctx)
	if err != nil {
		return nil, err
	}
	var chosen StrategyChoice
	for _, choice := range choices {
		if group.HasPrefix(choice.Prefix) && len(choice.Prefix) >= len(chosen.Prefix) {
			chosen = choice
		}
	}
	if len(chosen.Prefix) == 0 && !strings.HasPrefix(chosen.Strategy.At(3).String(), "icm-") &&
		(group.HasPrefix(MustName("/icm/sim")) || group.HasPrefix(MustName("/icm/rim"))) {
		return nil, fmt.Errorf("%v is an ICM group, which needs the built-in routing; start fwd with --router NAME", group)
	}
	return modalityFor(chosen.Strategy.At(3).String()), nil
}

// modalityFor takes a strategy's short name. Objects can be pulled under any strategy.
func modalityFor(strategy string) modality {
	if strategy == "icm-sim" || strategy == "icm-rim" {
		return pushed{sourceInitiated: strategy == "icm-sim"}
	}
	return pulled{strategy}
}

// listener sees the Data and Nacks under a prefix, whether or not an Interest is pending.
type listener struct {
	prefix Name
	onData func(*Reply)
	onNack func(*Interest, *Headers)
}

func (c *Client) listen(l *listener) {
	c.settings.Lock()
	defer c.settings.Unlock()
	c.listeners.Store(new(append(slices.Clone(c.currentListeners()), l)))
}

// stopListening reports whether no other listener has the same prefix.
func (c *Client) stopListening(l *listener) (last bool) {
	c.settings.Lock()
	defer c.settings.Unlock()
	rest := slices.DeleteFunc(slices.Clone(c.currentListeners()), func(other *listener) bool { return other == l })
	c.listeners.Store(&rest)
	return !slices.ContainsFunc(rest, func(other *listener) bool { return other.prefix.Equal(l.prefix) })
}

func (c *Client) currentListeners() []*listener {
	if listeners := c.listeners.Load(); listeners != nil {
		return *listeners
	}
	return nil
}

func (c *Client) overhearData(reply *Reply) (heard bool) {
	for _, l := range c.currentListeners() {
		if reply.Name.HasPrefix(l.prefix) {
			l.onData(reply)
			heard = true
		}
	}
	return heard
}

func (c *Client) overhearNack(interest *Interest, headers *Headers) {
	for _, l := range c.currentListeners() {
		if l.onNack != nil && interest.Name.HasPrefix(l.prefix) {
			l.onNack(interest, headers)
		}
	}
}
