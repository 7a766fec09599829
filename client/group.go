package client

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// Multicast groups, as a forwarder reports them.
type (
	// Group is a multicast group's state on the forwarder.
	//
	// Its fields:
	//
	//	Name      Name       the group's
	//	Strategy  string         its short name, such as gram
	//	Objects   uint64         that have passed
	//	Counter   *uint64        of the latest object
	//	Upstream  *GroupFace     toward the source
	//	Distance  *uint64        to the source
	//	Refusal   string         the last cause of a refusal, until a new object comes
	//	Tree      *Tree          of an ICM group
	//	Members   []GroupMember  the faces that have joined
	Group = control.Group
	// GroupFace is a face that a group uses.
	//
	// Its fields:
	//
	//	FaceID  uint64  the face's number
	//	URI     string  the remote end, such as udp4://192.0.2.1:6363
	GroupFace = control.GroupFace
	// GroupMember is a face that has joined a group.
	//
	// Its fields:
	//
	//	GroupFace          (embedded)
	//	Role       string  such as receiver or router
	//	ExpiresMs  int64   -1 if it lasts as long as its face
	GroupMember = control.GroupMember
)

// Groups lists fwd's multicast groups, whatever their strategy.
func (c *Client) Groups(ctx context.Context) (groups []Group, err error) {
	err = c.Query(ctx, "groups", &groups)
	return groups, err
}

// Subscribe joins a group, in the way that the strategy of its name calls for.
// The source need not have started.
func (c *Client) Subscribe(ctx context.Context, group Name, options SubscribeOptions) (*Subscription, error) {
	m, err := c.modalityOf(ctx, group)
	if err != nil {
		return nil, err
	}
	subscription, err := m.subscribe(ctx, c, group.Clone(), options)
	if err != nil {
		return nil, fmt.Errorf("cannot subscribe to %v: %w", group, err)
	}
	return subscription, nil
}

// NewPublisher becomes a source of a group, in the way that the strategy of its name calls for.
func (c *Client) NewPublisher(ctx context.Context, group Name, options PublisherOptions) (*Publisher, error) {
	m, err := c.modalityOf(ctx, group)
	if err != nil {
		return nil, err
	}
	publisher, err := m.publish(ctx, c, group.Clone(), options)
	if err != nil {
		return nil, fmt.Errorf("cannot publish to %v: %w", group, err)
	}
	return publisher, nil
}

// modality is a way to take part in a group.
type modality interface {
	subscribe(ctx context.Context, c *Client, group Name, options SubscribeOptions) (*Subscription, error)
	publish(ctx context.Context, c *Client, group Name, options PublisherOptions) (*Publisher, error)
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
