package routing_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/routingtest"
	"ndnfwd/internal/table"
)

// served is a prefix and the applications that have registered it.
type served struct {
	prefix ndn.Name
	apps   []*sim.App
}

func serve(t *testing.T, prefix string, nodes ...*sim.Node) *served {
	s := &served{prefix: ndn.MustName(prefix)}
	for _, node := range nodes {
		s.addAnchor(t, node)
	}
	return s
}

func (s *served) addAnchor(t *testing.T, node *sim.Node) {
	t.Helper()
	app := node.OpenApp()
	app.OnInterest = func(i *ndn.Interest, _ *ndn.Headers) { _ = app.Put(ndn.Data{Name: i.Name, Content: []byte(node.Name)}) }
	if err := app.Register(s.prefix); err != nil {
		t.Fatal(err)
	}
	s.apps = append(s.apps, app)
}

func (s *served) anchors() (nodes []*sim.Node) {
	for _, app := range s.apps {
		if app.Connected() {
			nodes = append(nodes, app.Node)
		}
	}
	return nodes
}

// routedHops reads the FIB, as a strategy does.
func routedHops(node *sim.Node, prefix ndn.Name) (hops []table.NextHop) {
	node.Control(func(c plane.Exclusive) { hops = slices.Clone(c.Lookup(c.HashKey().Hashed(prefix))) })
	return slices.DeleteFunc(hops, func(h table.NextHop) bool { return h.Origin != uint16(control.OriginRouting) })
}

func portOf(node *sim.Node, id face.ID) *sim.Port {
	return node.Ports[slices.IndexFunc(node.Ports, func(p *sim.Port) bool { return p.Face.ID == id })]
}

// requireShortest wants every neighbour that is truly nearer as a next hop, at its true distance, and no other.
func requireShortest(t *testing.T, network *routingtest.Network, s *served) {
	t.Helper()
	truth := network.Nearest(s.anchors()...)
	for _, node := range network.Nodes {
		if node.Forwarder == nil {
			continue
		}
		want, got, own := map[face.ID]uint64{}, map[face.ID]uint64{}, truth[node.Index]
		for _, port := range node.Ports {
			if theirs := truth[port.Peer().Node.Index].Distance; routingtest.Works(port.Link) && theirs < own.Distance {
				want[port.Face.ID] = theirs + network.Cost(port.Link)
			}
		}
		hops := routedHops(node, s.prefix)
		for _, hop := range hops {
			got[hop.Face] = hop.Cost
		}
		if fmt.Sprint(got) != fmt.Sprint(want) || len(hops) > 0 && hops[0].Cost != own.Distance {
			t.Fatalf("%s has next hops %v for %v, want %v", node.Name, hops, s.prefix, want)
		}
		routes := node.Forwarder.Router.Anchors(s.prefix)
		if own.Anchor == nil && len(routes) > 0 || own.Anchor != nil &&
			(len(routes) != 1 || routes[0].Distance != own.Distance || !routes[0].Anchor.Equal(routingtest.RouterName(own.Anchor))) {
			t.Fatalf("%s has routes %+v, want %+v", node.Name, routes, own)
		}
	}
}

// requireNoLoop follows every next hop, but for one whose other end has since lost or replaced the session.
func requireNoLoop(t *testing.T, network *routingtest.Network, prefix ndn.Name) {
	const onPath, cleared = 1, 2
	state := make([]int, len(network.Nodes))
	var path []*sim.Port
	var visit func(node *sim.Node)
	visit = func(node *sim.Node) {
		state[node.Index] = onPath
		for _, hop := range routedHops(node, prefix) {
			port := portOf(node, hop.Face)
			path = append(path, port)
			if next := port.Peer().Node; state[next.Index] == 0 {
				visit(next)
			} else if state[next.Index] == onPath {
				loop := path[slices.IndexFunc(path, func(p *sim.Port) bool { return p.Node == next }):]
				if !slices.ContainsFunc(loop, isHalfOpen) {
					t.Fatalf("at %v, the next hops of %v loop through %s", network.Now(), prefix, next.Name)
				}
			}
			path = path[:len(path)-1]
		}
		state[node.Index] = cleared
	}
	for _, node := range network.Nodes {
		if state[node.Index] == 0 {
			visit(node)
		}
	}
}

func isHalfOpen(port *sim.Port) bool {
	session := func(p *sim.Port) uint64 {
		if p.Node.Forwarder == nil {
			return 0
		}
		return p.Node.Forwarder.Router.SessionOn(p.Face)
	}
	return session(port) != session(port.Peer())
}

func TestConvergesThroughLossReorderingFailuresAndRestarts(t *testing.T) {
	routingtest.Seeds(t, 40, func(t *testing.T, seed uint64) {
		network := routingtest.New(t, seed)
		size := 2 + network.Rand.IntN(40)
		if seed%10 == 0 {
			size = 200
		}
		network.Grow(size)
		all := []*served{serve(t, "/one", network.AnyNode()), serve(t, "/many"), serve(t, "/other")}
		for range 3 {
			network.Impair(network.Rand.Float64()*0.2, 20*time.Millisecond)
			for range 12 {
				switch s := all[1+network.Rand.IntN(2)]; network.Rand.IntN(4) {
				case 0:
					network.Disturb()
				case 1:
					if len(s.apps) > 0 {
						s.apps[network.Rand.IntN(len(s.apps))].Close()
					}
				default:
					s.addAnchor(t, network.AnyNode())
				}
				for range network.Rand.IntN(8) {
					network.Run(7 * time.Millisecond)
					requireNoLoop(t, network, all[1].prefix)
				}
				network.Run(time.Duration(network.Rand.IntN(2)) * 300 * time.Millisecond)
			}
			network.Impair(0, 0)
			network.Settle()
			for _, s := range all {
				requireShortest(t, network, s)
			}
			if network.Rand.IntN(2) == 0 {
				network.Heal()
			} else {
				network.Partition()
			}
		}

		for _, s := range all {
			for _, app := range s.apps {
				app.Close()
			}
		}
		network.Run(45 * time.Second)
		for _, node := range network.Nodes {
			if left := node.Report().Usage("routing"); left.Entries != 0 || left.Bytes != 0 {
				t.Fatalf("%s keeps %+v after every anchor has gone", node.Name, left)
			}
		}
	})
}
