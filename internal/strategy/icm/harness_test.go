package icm_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/routing/routingtest"
)

// chat is one group on a simulated network.
type chat struct {
	*routingtest.Network
	t                  *testing.T
	name               ndn.Name
	sim                bool
	sources, receivers []*member
}

type member struct {
	*sim.App
	stream   ndn.Name
	sent     int64
	got      map[string]bool
	response *control.Response // the latest
}

func inEachModality(t *testing.T, run func(t *testing.T, modality string)) {
	for _, modality := range []string{"sim", "rim"} {
		t.Run(modality, func(t *testing.T) { run(t, modality) })
	}
}

func newChat(t *testing.T, modality string, seed uint64) *chat {
	return &chat{Network: routingtest.New(t, seed), t: t, name: ndn.MustName("/icm/" + modality + "/chat"), sim: modality == "sim"}
}

func (c *chat) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// open connects an application that fails the test if it is ever given an object twice.
func (c *chat) open(node *sim.Node) *member {
	m := &member{App: node.OpenApp(), got: map[string]bool{}, stream: group.StreamName(c.name, node.Name, c.Rand.Uint64())}
	m.OnData = func(d *ndn.Data, _ *ndn.Headers) {
		if d.Name.IsLocalhost() {
			m.response = new(control.Response)
			c.must(m.response.Decode(slices.Clone(d.Content)))
		} else if m.got[string(d.Name)] {
			c.t.Fatalf("at %v, %s was given %v again", c.Now(), node.Name, d.Name)
		} else {
			m.got[string(d.Name)] = true
		}
	}
	return m
}

func (c *chat) mgmp(m *member, verb string, role uint64, timer *time.Duration) {
	m.response = nil
	c.must(m.Command("mgmp/"+verb, control.Parameters{Name: c.name, Flags: &role, Expiration: timer}))
}

func (c *chat) addSource(node *sim.Node) *member {
	m := c.open(node)
	c.mgmp(m, "join", control.GroupSource, nil)
	c.sources = append(c.sources, m)
	return m
}

func (c *chat) addReceiver(node *sim.Node) *member {
	m := c.open(node)
	if c.sim {
		c.must(m.Express(ndn.Interest{Name: c.name, CanBePrefix: true, Lifetime: time.Hour}))
	} else {
		c.mgmp(m, "join", control.GroupReceiver, nil)
	}
	c.receivers = append(c.receivers, m)
	return m
}

// addAnchor adds a member that makes its router an anchor, and addOther one that does not.
func (c *chat) addAnchor(node *sim.Node) *member {
	if c.sim {
		return c.addSource(node)
	}
	return c.addReceiver(node)
}

func (c *chat) addOther(node *sim.Node) *member {
	if c.sim {
		return c.addReceiver(node)
	}
	return c.addSource(node)
}

func connected(members []*member) []*member {
	return slices.DeleteFunc(slices.Clone(members), func(m *member) bool { return !m.Connected() })
}

func (c *chat) anchorMembers() []*member {
	if c.sim {
		return connected(c.sources)
	}
	return connected(c.receivers)
}

// anchors returns the anchors in order of name.
func (c *chat) anchors() (nodes []*sim.Node) {
	for _, m := range c.anchorMembers() {
		nodes = append(nodes, m.Node)
	}
	slices.SortFunc(nodes, func(a, b *sim.Node) int { return routingtest.RouterName(a).Compare(routingtest.RouterName(b)) })
	return slices.Compact(nodes)
}

func (c *chat) push(m *member) (name string) {
	m.sent++
	data := ndn.Data{Name: group.ObjectName(m.stream, m.sent), Content: fmt.Append(nil, m.sent)}
	c.must(m.Put(data))
	return string(data.Name)
}

func (c *chat) treeAt(node *sim.Node) control.Tree {
	if node.Forwarder == nil {
		return control.Tree{}
	}
	return node.Forwarder.Router.Trees()[string(c.name)]
}

// parts returns, by node, the smallest-named anchor that it is connected to, or nil.
func (c *chat) parts() []*sim.Node {
	roots := make([]*sim.Node, len(c.Nodes))
	for _, anchor := range c.anchors() {
		if roots[anchor.Index] == nil {
			for i, nearest := range c.Nearest(anchor) {
				if nearest.Anchor != nil {
					roots[i] = anchor
				}
			}
		}
	}
	return roots
}

// requireInvariant wants all anchors of each connected part to agree on the
// smallest-named root, and the MIDST to be one tree that spans them and ends in them.
func (c *chat) requireInvariant() {
	c.t.Helper()
	roots, anchors := c.parts(), c.anchors()
	for _, node := range c.Nodes {
		tree, root, isAnchor := c.treeAt(node), roots[node.Index], slices.Contains(anchors, node)
		if !isAnchor && len(tree.Neighbors) == 0 && (tree.Role == "" || tree.Role == control.RoleOutside) {
			continue
		}
		if root == nil || !tree.Root.Equal(routingtest.RouterName(root)) || (tree.Role == control.RoleRoot) != (node == root) ||
			!isAnchor && len(tree.Neighbors) < 2 || (tree.Parent == nil) != (node == root) {
			c.t.Fatalf("%s (anchor: %v) has %+v, but its root should be %v", node.Name, isAnchor, tree, root)
		}
		// Every link is known at both ends, and leads from a child to its one parent, which is nearer the root.
		toParent := 0
		for _, neighbor := range tree.Neighbors {
			port := node.Ports[slices.IndexFunc(node.Ports, func(p *sim.Port) bool { return uint64(p.Face.ID) == neighbor.FaceID })]
			other := c.treeAt(port.Peer().Node)
			mutual := slices.ContainsFunc(other.Neighbors, func(n control.RouterLink) bool { return n.FaceID == uint64(port.Peer().Face.ID) })
			isParent := neighbor.Router.Equal(tree.Parent) && other.RootDistance < tree.RootDistance
			if isParent {
				toParent++
			}
			if !routingtest.Works(port.Link) || !mutual || isParent == other.Parent.Equal(routingtest.RouterName(node)) {
				c.t.Fatalf("%s has %+v, but %v has %+v", node.Name, tree, neighbor.Router, other)
			}
		}
		if node != root && toParent != 1 {
			c.t.Fatalf("%s has %d links to its parent: %+v", node.Name, toParent, tree)
		}
	}
}

// requireDelivery wants each source's next object at every receiver that it is
// connected to and at no other, with no copy on any link that was not needed.
func (c *chat) requireDelivery() {
	c.t.Helper()
	roots, wasted := c.parts(), c.wasted()
	sent := map[*member]string{}
	for _, source := range connected(c.sources) {
		sent[source] = c.push(source)
	}
	c.Run(2500 * time.Millisecond)
	for source, name := range sent {
		for _, receiver := range connected(c.receivers) {
			root := roots[source.Node.Index]
			if want := root != nil && root == roots[receiver.Node.Index]; receiver.got[name] != want {
				c.t.Fatalf("the receiver at %s has %v: %v, want %v", receiver.Node.Name, ndn.Name(name), !want, want)
			}
		}
	}
	if extra := c.wasted() - wasted; extra != 0 {
		c.t.Fatalf("routers dropped %d copies", extra)
	}
}

func (c *chat) wasted() (drops uint64) {
	for _, node := range c.Nodes {
		if node.Forwarder != nil {
			counts := node.Forwarder.Drops()
			drops += counts[drop.PushDuplicate] + counts[drop.PushRefused]
		}
	}
	return drops
}

// awaitHandovers runs until no link carries the group only because it once did.
func (c *chat) awaitHandovers() {
	end := c.Now()
	for _, node := range c.Nodes {
		if node.Forwarder == nil {
			continue
		}
		if delivery := node.Forwarder.Router.Group(c.name); delivery != nil {
			end = max(end, delivery.SettlesAt)
		}
	}
	c.Run(end - c.Now())
}
