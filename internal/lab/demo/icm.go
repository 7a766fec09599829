package demo

import (
	"context"
	"fmt"
	"slices"
	"time"

	"ndnfwd/client"
)

const chatTimeout = 30 * time.Second

// chatter is a person at a router, who both speaks and listens in a group.
type chatter struct {
	name string
	node *Node
	in   *client.Subscription
	out  *client.Publisher
}

func playICM(ctx context.Context, stage *Stage) error {
	stage.Say("Five routers in a ring, with no routes and no rendezvous point:  a - b - c - d - e - a")
	var ring []*Node
	for _, name := range []string{"a", "b", "c", "d", "e"} {
		flags := []string{"--router", "/" + name, "--trust-any"}
		if len(ring) > 0 {
			flags = append(flags, "--neighbor", "udp://"+ring[len(ring)-1].Address)
		}
		if name == "e" {
			flags = append(flags, "--neighbor", "udp://"+ring[0].Address)
		}
		node, err := stage.StartNode(ctx, name, flags...)
		if err != nil {
			return err
		}
		ring = append(ring, node)
	}
	ctx, cancel := context.WithTimeout(ctx, 4*chatTimeout)
	defer cancel()

	groups := []client.Name{client.MustName("/icm/sim/chat"), client.MustName("/icm/rim/chat")}
	rooms := make([][]*chatter, len(groups))
	for i, group := range groups {
		stage.Say("Users at a, b and e chat in %v, whose anchors are its %s.", group, []string{"sources", "receivers"}[i])
		for _, node := range []*Node{ring[0], ring[1], ring[4]} {
			joined, err := joinChat(ctx, node, group)
			if err != nil {
				return err
			}
			rooms[i] = append(rooms[i], joined)
		}
		if err := chatRound(ctx, stage, group, rooms[i], "hello"); err != nil {
			return err
		}
	}
	stage.Say("The anchor with the smallest name is the root.")
	if err := ring[0].Run(ctx, "group"); err != nil {
		return err
	}

	stage.Say("Kill the root. The others elect b, and build a tree the long way round.")
	ring[0].Kill()
	for i, group := range groups {
		stage.Say("In %v:", group)
		if err := chatRound(ctx, stage, group, rooms[i][1:], "still here"); err != nil {
			return err
		}
	}
	stage.Say("c has no members, and now relays.")
	return ring[2].Run(ctx, "group")
}

func joinChat(ctx context.Context, node *Node, group client.Name) (c *chatter, err error) {
	c = &chatter{name: "user-" + node.Name, node: node}
	c.in, err = node.Client.Subscribe(ctx, group, client.SubscribeOptions{})
	if err == nil {
		c.out, err = node.Client.NewPublisher(ctx, group, client.PublisherOptions{Source: c.name})
	}
	return c, err
}

// chatRound has everyone say something, once all are in the first one's tree, and checks that all hear each line once.
func chatRound(ctx context.Context, stage *Stage, group client.Name, room []*chatter, text string) error {
	ctx, cancel := context.WithTimeout(ctx, chatTimeout)
	defer cancel()
	for _, c := range room {
		if err := c.node.Until(ctx, func() bool { return c.isInTree(ctx, group, room[0].node) }); err != nil {
			return fmt.Errorf("%s did not join the tree: %w", c.node.Name, err)
		}
	}
	for _, speaker := range room {
		sequence, err := speaker.out.Publish(ctx, []byte(text))
		if err != nil {
			return err
		}
		var heard []string
		for _, c := range room {
			got, err := c.in.Next(ctx)
			if err != nil {
				return fmt.Errorf("%s did not hear %s: %w", c.name, speaker.name, err)
			}
			if got.Source.String() != "/"+speaker.name || got.Sequence != sequence || string(got.Content) != text {
				return fmt.Errorf("%s heard object %d of %v, not %d of %s", c.name, got.Sequence, got.Source, sequence, speaker.name)
			}
			heard = append(heard, c.node.Name)
		}
		stage.show(fmt.Sprintf("<%s> %s    heard at %v\n", speaker.name, text, heard))
	}
	return nil
}

func (c *chatter) isInTree(ctx context.Context, group client.Name, root *Node) bool {
	groups, _ := c.node.Client.Groups(ctx)
	return slices.ContainsFunc(groups, func(g client.Group) bool {
		return g.Name.Equal(group) && g.Tree != nil && g.Tree.Root.String() == "/"+root.Name && (c.node == root || g.Tree.Parent != nil)
	})
}
