// Package routingtest builds simulated networks of routers, breaks them at
// random, and knows their true shortest distances.
package routingtest

import (
	"fmt"
	"math"
	"os"
	"strconv"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
)

// Network is routers that trust anyone.
type Network struct {
	*sim.Network
	// BFD is the timeout of the routers that are added next. With 0 it is off, which is much cheaper to simulate.
	BFD time.Duration
	// Configure, unless nil, adjusts the configuration of the routers that are added next.
	Configure func(name string, cfg *config.Engine)

	t     testing.TB
	costs map[string]int
}

// New returns an empty network.
func New(t testing.TB, seed uint64) *Network {
	return &Network{Network: sim.NewNetwork(seed), t: t, costs: map[string]int{}}
}

// Seeds runs a subtest for each of count seeds, or of as many as FWD_SEEDS says.
func Seeds(t *testing.T, count int, run func(t *testing.T, seed uint64)) {
	if asked, err := strconv.Atoi(os.Getenv("FWD_SEEDS")); err == nil {
		count = asked
	}
	for seed := range uint64(count) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { run(t, seed) })
	}
}

// RouterName is the name that a node has in routing.
func RouterName(node *sim.Node) ndn.Name { return ndn.MustName("/" + node.Name) }

// Add adds a running router.
func (n *Network) Add(name string) *sim.Node {
	n.t.Helper()
	cfg := config.DefaultEngine()
	cfg.Trust.Any, cfg.Routing.Router, cfg.Routing.Costs = true, ndn.MustName("/"+name), n.costs
	cfg.BFD.Mode, cfg.BFD.Interval, cfg.BFD.Timeout = "on", n.BFD/5, n.BFD
	if n.BFD == 0 {
		cfg.BFD = config.DefaultEngine().BFD
		cfg.BFD.Mode = "off"
	}
	if n.Configure != nil {
		n.Configure(name, &cfg)
	}
	node, err := n.AddNode(name, &cfg)
	if err != nil {
		n.t.Fatal(err)
	}
	return node
}

// Link joins two routers at a cost.
func (n *Network) Link(a, b *sim.Node, cost int, options sim.LinkOptions) *sim.Link {
	n.costs[fmt.Sprint("link", len(n.Links))] = cost
	return n.Connect(a, b, options)
}

// Line adds routers and joins each to the next.
func (n *Network) Line(names ...string) (nodes []*sim.Node) {
	for i, name := range names {
		nodes = append(nodes, n.Add(name))
		if i > 0 {
			n.Link(nodes[i-1], nodes[i], 1, sim.LinkOptions{Delay: time.Millisecond})
		}
	}
	return nodes
}

// Grow adds a connected network whose names are in no order: anything from a
// long, thin tree to a mesh of mean degree 4, some of whose links are parallel.
// Half of the small ones run BFD.
func (n *Network) Grow(size int) {
	if size <= 20 && n.Rand.IntN(2) == 0 {
		n.BFD = 500 * time.Millisecond
	}
	for _, number := range n.Rand.Perm(size) {
		n.Add(fmt.Sprintf("r%03d", number))
	}
	reach, maxCost := []int{2, 8, size}[n.Rand.IntN(3)], []int{1, 10}[n.Rand.IntN(2)]
	join := func(i int) {
		n.Link(n.Nodes[i], n.Nodes[i-1-n.Rand.IntN(min(i, reach))], 1+n.Rand.IntN(maxCost),
			sim.LinkOptions{Delay: time.Duration(1+n.Rand.IntN(10)) * time.Millisecond})
	}
	for i := 1; i < size; i++ {
		join(i)
	}
	for range n.Rand.IntN(size + 1) {
		join(1 + n.Rand.IntN(size-1))
	}
}

// Impair makes every link lose and reorder frames; zeros make them perfect again.
func (n *Network) Impair(loss float64, jitter time.Duration) {
	for _, link := range n.Links {
		link.Loss, link.Jitter = loss, jitter
	}
}

// AnyNode picks a router.
func (n *Network) AnyNode() *sim.Node { return n.Nodes[n.Rand.IntN(len(n.Nodes))] }

// Cut fails a link, by its carrier or in silence.
func (n *Network) Cut(link *sim.Link) {
	if n.Rand.IntN(2) == 0 {
		link.SetCarrier(false)
	} else {
		link.SetMute(true)
	}
}

// Mend undoes Cut.
func Mend(link *sim.Link) {
	link.SetMute(false)
	link.SetCarrier(true)
}

// Restart starts a stopped router, or kills and starts a running one. Its date may have jumped either way.
func (n *Network) Restart(node *sim.Node) {
	n.t.Helper()
	node.Stop()
	node.WallOffset = time.Duration(n.Rand.IntN(3)-1) * time.Hour
	if err := node.Start(); err != nil {
		n.t.Fatal(err)
	}
}

// Disturb fails or mends a link or a router.
func (n *Network) Disturb() {
	switch link := n.Links[n.Rand.IntN(len(n.Links))]; n.Rand.IntN(6) {
	case 0, 1:
		n.Cut(link)
	case 2:
		n.Cut(link)
		n.After(time.Duration(n.Rand.IntN(2000))*time.Millisecond, func() { Mend(link) })
	case 3:
		link.Ports[n.Rand.IntN(2)].Mute = true
	case 4:
		n.AnyNode().Stop()
	default:
		n.Restart(n.AnyNode())
	}
}

// Partition cuts every link between the first routers and the rest.
func (n *Network) Partition() {
	first := 1 + n.Rand.IntN(len(n.Nodes)-1)
	for _, link := range n.Links {
		if link.Ports[0].Node.Index < first != (link.Ports[1].Node.Index < first) {
			n.Cut(link)
		}
	}
}

// Heal mends every link and starts every router.
func (n *Network) Heal() {
	for _, link := range n.Links {
		Mend(link)
	}
	for _, node := range n.Nodes {
		if node.Forwarder == nil {
			n.Restart(node)
		}
	}
}

// Works reports whether a point-to-point link carries frames both ways between running routers.
func Works(link *sim.Link) bool {
	for _, port := range link.Ports {
		if port.Mute || port.Node.Forwarder == nil || port.Face.Faults&face.NoCarrier != 0 {
			return false
		}
	}
	return true
}

// Cost is a link's.
func (n *Network) Cost(link *sim.Link) uint64 { return uint64(n.costs[fmt.Sprint("link", link.Index)]) }

// Unreachable is the distance where there is no way.
const Unreachable = math.MaxUint32

// Nearest is an anchor and the distance to it.
type Nearest struct {
	Anchor   *sim.Node
	Distance uint64
}

// Nearest returns, by node, the smallest-named of the nearest anchors over the links that work.
func (n *Network) Nearest(anchors ...*sim.Node) []Nearest {
	best := make([]Nearest, len(n.Nodes))
	for i := range best {
		best[i].Distance = Unreachable
	}
	for _, anchor := range anchors {
		best[anchor.Index] = Nearest{anchor, 0}
	}
	for queue := append([]*sim.Node{}, anchors...); len(queue) > 0; queue = queue[1:] {
		from := best[queue[0].Index]
		for _, port := range queue[0].Ports {
			next, distance := port.Peer().Node, from.Distance+n.Cost(port.Link)
			if to := &best[next.Index]; Works(port.Link) && (distance < to.Distance ||
				distance == to.Distance && RouterName(from.Anchor).Compare(RouterName(to.Anchor)) < 0) {
				*to, queue = Nearest{from.Anchor, distance}, append(queue, next)
			}
		}
	}
	return best
}

// Sum adds up a metric over the running routers.
func (n *Network) Sum(name string, labels ...string) (sum float64) {
	for _, node := range n.Nodes {
		sum += node.Report().Value(name, labels...)
	}
	return sum
}

// Messages counts the Interests sent on the links that work. On others, a router that hears probes goes on sending hellos.
func (n *Network) Messages() (count uint64) {
	for _, link := range n.Links {
		if Works(link) {
			for _, port := range link.Ports {
				count += port.Face.Totals().Out.Interests
			}
		}
	}
	return count
}

// Settle runs until the routers have had time to notice every silent failure
// and have then fallen quiet. It fails the test if they do not.
func (n *Network) Settle() {
	n.t.Helper()
	n.Run(13 * time.Second) // a one-way failure is noticed at one end, then at the other
	for range 30 {
		before := n.Messages()
		n.Run(time.Second)
		if n.Messages() == before {
			return
		}
	}
	n.t.Fatal("routing does not fall quiet")
}
