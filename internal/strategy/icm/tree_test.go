package icm_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/routing/routingtest"
)

// By the paper's notification rule, 1 and 2 would each stay a root: no router has heard of both.
func TestTheLine132(t *testing.T) {
	inEachModality(t, func(t *testing.T, modality string) {
		c := newChat(t, modality, 1)
		var names []string
		for i := range 17 {
			names = append(names, fmt.Sprint("relay", i))
		}
		names[0], names[8], names[16] = "1", "3", "2"
		line := c.Line(names...)
		for _, at := range []int{0, 8, 16} {
			c.addSource(line[at])
			c.addReceiver(line[at])
		}
		c.Settle()
		if tree := c.treeAt(line[16]); tree.Root.String() != "/1" || tree.RootDistance != 16 {
			t.Fatalf("2 has %+v, want the root 1 at distance 16", tree)
		}
		c.requireInvariant()
		c.requireDelivery()
	})
}

func TestOnlyRoutersBetweenAnchorsHearOfTheRoot(t *testing.T) {
	c := newChat(t, "sim", 1)
	line := c.Line("edge", "a", "middle", "b", "other")
	c.addAnchor(line[1])
	c.addAnchor(line[3])
	c.Settle()
	for i, role := range []string{control.RoleOutside, control.RoleRoot, control.RoleRelay, control.RoleAnchor, control.RoleOutside} {
		if tree := c.treeAt(line[i]); tree.Role != role || (tree.Root == nil) != (role == control.RoleOutside) {
			t.Errorf("%s has %+v, want the role %s", line[i].Name, tree, role)
		}
	}
}

// churn is one join or leave.
func (c *chat) churn(maxAnchors int) {
	node, members := c.AnyNode(), append(connected(c.sources), connected(c.receivers)...)
	switch choice := c.Rand.IntN(5); {
	case choice == 0 && len(members) > 0:
		members[c.Rand.IntN(len(members))].Close()
	case choice <= 2 && len(c.anchorMembers()) < maxAnchors:
		c.addAnchor(node)
	default:
		c.addOther(node)
	}
}

// loseRoot kills the root's router, or ends its members.
func (c *chat) loseRoot() {
	anchors := c.anchors()
	if len(anchors) > 0 && c.Rand.IntN(2) == 0 {
		anchors[0].Stop()
	}
	for _, m := range c.anchorMembers() {
		if m.Node == anchors[0] {
			m.Close()
		}
	}
}

// talk has random sources push for a while.
func (c *chat) talk(objects int, pause time.Duration) {
	for range objects {
		if sources := connected(c.sources); len(sources) > 0 {
			c.push(sources[c.Rand.IntN(len(sources))])
		}
		c.Run(pause)
	}
}

func TestTheInvariantHoldsAfterJoinsLeavesRootLossPartitionAndHealing(t *testing.T) {
	inEachModality(t, func(t *testing.T, modality string) {
		routingtest.Seeds(t, 25, func(t *testing.T, seed uint64) {
			c := newChat(t, modality, seed)
			size := 2 + c.Rand.IntN(60)
			if seed%5 == 0 {
				size = 200 - int(seed%10)*c.Rand.IntN(25)
			}
			c.Grow(size)
			maxAnchors := []int{20, 1 + c.Rand.IntN(20)}[seed%2]
			for range maxAnchors {
				c.addAnchor(c.AnyNode())
				c.addOther(c.AnyNode())
			}
			c.Run(200 * time.Millisecond)
			for _, blow := range []func(){c.Disturb, c.loseRoot, c.Partition, c.Heal} {
				c.Impair(c.Rand.Float64()*0.15, 15*time.Millisecond)
				blow()
				for range 5 {
					c.talk(3, 10*time.Millisecond)
					c.churn(maxAnchors)
				}
				c.talk(10, 100*time.Millisecond)
				c.Impair(0, 0)
				c.Settle()
				c.awaitHandovers()
				c.requireInvariant()
				c.requireDelivery()
			}

			for _, m := range append(c.sources, c.receivers...) {
				m.Close()
			}
			c.Run(45 * time.Second)
			for _, node := range c.Nodes {
				report := node.Report()
				for _, table := range []string{"routing", "icm_members", "icm_streams", "pit"} {
					if left := report.Usage(table); left.Entries != 0 {
						t.Fatalf("%s keeps %+v in %s after every member has gone", node.Name, left, table)
					}
				}
			}
		})
	})
}

// A ring, so that the tree takes another shape with each root.
func ringOf(c *chat, names ...string) []*sim.Node {
	ring := c.Line(names...)
	c.Link(ring[0], ring[len(ring)-1], 1, sim.LinkOptions{Delay: time.Millisecond})
	return ring
}

func TestJoinsAndLeavesCostTheOthersNoObject(t *testing.T) {
	inEachModality(t, func(t *testing.T, modality string) {
		c := newChat(t, modality, 1)
		ring := ringOf(c, "e", "f", "g", "h", "i", "b", "j", "a")
		source, receiver := c.addSource(ring[0]), c.addReceiver(ring[3])
		c.addAnchor(ring[2])
		c.Settle()
		var root *member
		for _, change := range []func(){func() { c.addAnchor(ring[5]) }, func() { root = c.addAnchor(ring[7]) }, func() { root.Close() }} {
			change()
			for range 1000 {
				c.push(source)
				c.Run(time.Millisecond)
			}
		}
		c.Run(time.Second)
		if len(receiver.got) != 3000 {
			t.Errorf("the receiver got %d of 3000 objects", len(receiver.got))
		}
	})
}

func TestDeliveryResumesSoonAfterTheRootDies(t *testing.T) {
	inEachModality(t, func(t *testing.T, modality string) {
		c := newChat(t, modality, 1)
		c.BFD = 50 * time.Millisecond
		ring := ringOf(c, "b", "a", "c", "x", "y", "z")
		for _, node := range ring[:3] {
			c.addSource(node)
			c.addReceiver(node)
		}
		c.Run(time.Second)
		ring[1].Stop()
		c.Run(100 * time.Millisecond)
		name := c.push(c.sources[0])
		c.Run(10 * time.Millisecond)
		if !c.receivers[2].got[name] {
			t.Errorf("%v, pushed 100 ms after the root died, did not arrive", ndn.Name(name))
		}
		c.requireInvariant()
	})
}
