package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/lab/topology"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// simulated is the Backend of package sim.
type simulated struct {
	*Plan
	network  *sim.Network
	nodes    []*sim.Node // nil for a bridge
	cables   []cable
	computed [][]route
	captures *captures
	fail     func(format string, args ...any)
}

func (r *Run) simulate(captureFolder string) (_ Backend, err error) {
	s := &simulated{Plan: r.Plan, network: r.Network, fail: r.fail}
	if err := s.buildNetwork(); err != nil {
		return nil, err
	}
	s.captures, err = s.startCaptures(captureFolder)
	if err != nil {
		return nil, err
	}
	s.reroute()
	return s, nil
}

func (s *simulated) RunUntil(period time.Duration, done func() bool) error {
	s.network.RunUntil(period, done)
	return nil
}

func (s *simulated) Close() ([]string, error)           { return nil, s.captures.close() }
func (s *simulated) OpenApp(node int) (*sim.App, error) { return s.nodes[node].OpenApp(), nil }
func (s *simulated) Running(node int) bool {
	return s.nodes[node] != nil && s.nodes[node].Forwarder != nil
}

func (s *simulated) Flood(prefix ndn.Name) (err error) {
	for _, node := range s.network.Nodes {
		node.Control(func(c plane.Exclusive) {
			err = cmp.Or(err, node.Forwarder.ChooseStrategy(c, prefix.String(), "multicast"))
			for _, port := range node.Ports {
				err = cmp.Or(err, c.RIB().Load(c.HashKey().Hashed(prefix), mgmt.StaticRoute(port.Face.ID, 0)))
			}
		})
	}
	return err
}

func (s *simulated) Change(event int) {
	if e := s.events[event]; e.action == "reroute" {
		s.reroute()
	} else {
		s.cables[e.link].happen(e)
	}
}

func (c *cable) happen(e event) {
	switch e.action {
	case "change":
		c.properties, _ = topology.ParseProperties(e.change, c.properties) // checked when it was read
		*c.options = LinkOptions(c.properties)
	case "cut":
		c.cut = true
		c.setCarrier(false)
	default:
		for _, end := range e.senders {
			c.senders[end].Mute = e.action == "mute"
		}
		if c.cut && e.action == "restore" {
			c.cut = false
			c.setCarrier(true)
		}
	}
}

func (s *simulated) Stop(event int, last func(*plane.Report)) {
	node := s.nodes[s.events[event].node]
	last(node.Report())
	node.Stop()
}

// Start brings a node back as a daemon would come: with its configured routes.
func (s *simulated) Start(event int, started func()) {
	node := s.events[event].node
	if s.Running(node) {
		return
	}
	if err := s.nodes[node].Start(); err != nil {
		s.fail("starting %s: %w", s.nodes[node].Name, err)
	}
	s.loadRoutes(node)
	started()
}

// reroute replaces the computed routes.
func (s *simulated) reroute() {
	old := s.computed
	s.computed = s.computeRoutes(s.network.Now(), func(link int) bool { return s.cables[link].works() }, s.Running)
	for i, node := range s.nodes {
		if node == nil {
			continue
		}
		if old != nil {
			node.Control(func(c plane.Exclusive) {
				for _, stale := range old[i] {
					via := mgmt.StaticRoute(s.faceTo(c, i, stale.via).ID, 0)
					c.RIB().Remove(stale.prefix, via.Face, via.Origin)
				}
			})
		}
		s.loadRoutes(i)
	}
}

func (s *simulated) loadRoutes(node int) {
	s.nodes[node].Control(func(c plane.Exclusive) {
		var err error
		name := c.HashKey().Hashed(nil)
		for _, route := range slices.Concat(s.computed[node], s.routes.static[node]) {
			name.Set(route.prefix)
			err = cmp.Or(err, c.RIB().Load(name, mgmt.StaticRoute(s.faceTo(c, node, route.via).ID, route.cost)))
		}
		if err != nil {
			s.fail("routes of %s: %w", s.nodes[node].Name, err)
		}
	})
}

func (*simulated) Look(then func())        { then() }
func (*simulated) LookNow() error          { return nil }
func (s *simulated) SeenAt() time.Duration { return s.network.Now() }
func (s *simulated) Hops() uint64          { return s.network.Hops }

func (s *simulated) Sizes(node int) (report *plane.Report) {
	if s.Running(node) {
		s.nodes[node].Control(func(c plane.Exclusive) { report = s.nodes[node].Forwarder.Sizes(c) })
	}
	return report
}

func (s *simulated) Report(node int) *plane.Report {
	if !s.Running(node) {
		return nil
	}
	return s.nodes[node].Report()
}

func (s *simulated) Sent(link int) (sent [2]Traffic) {
	c := &s.cables[link]
	for end, sender := range c.senders {
		sent[end] = Traffic{Frames: sender.Frames, Bytes: sender.Bytes}
		if port := c.ports[end]; port != nil {
			packets := port.Sent()
			sent[end].Interests, sent[end].Data, sent[end].Nacks = packets.Interests, packets.Data, packets.Nacks
		}
	}
	return sent
}

func (s *simulated) Trees(node int) (map[string]control.Tree, bool) {
	if !s.Running(node) || s.nodes[node].Forwarder.Router == nil {
		return nil, false
	}
	trees := map[string]control.Tree{}
	for name, tree := range s.nodes[node].Forwarder.Router.Trees() {
		trees[name] = tree
	}
	return trees, true
}

func (s *simulated) Behind(node int, face uint64) (path []int) {
	s.nodes[node].Control(func(c plane.Exclusive) {
		f := c.Face(uint32(face))
		for _, n := range s.Topology.Neighbors[node] {
			if f != nil && f.RemoteURI == fmt.Sprint("sim://", s.nodes[n.Node].Name) && f.Interface == s.port(n.Path[0], node).Face.Interface {
				path = n.Path
			}
		}
	})
	return path
}
