package scenario

import (
	"cmp"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/lab/topology"
	"ndnfwd/internal/plane"
)

// cable is a link of the topology as the simulator has it. Index 0 is the end A.
type cable struct {
	properties topology.Properties
	options    *sim.LinkOptions
	senders    [2]*sim.Sender
	ports      [2]*sim.Port // nil at a bridge
	setCarrier func(on bool)
	cut        bool
}

func (c *cable) works() bool { return !c.cut && !c.senders[0].Mute && !c.senders[1].Mute }

// LinkOptions returns the simulator's model of a link.
func LinkOptions(p topology.Properties) sim.LinkOptions {
	return sim.LinkOptions{Delay: p.Delay - p.Jitter, Jitter: 2 * p.Jitter, Bandwidth: p.Bandwidth * 1e6, Frames: p.Queue,
		Loss: p.Loss / 100, MTU: p.MTU, Reliability: p.Reliability, Marks: p.Marks}
}

// simulatedLinks gives each link its index in the network that buildNetwork makes, where a segment is one link.
func simulatedLinks(t *topology.Topology) []int {
	indexes, direct := make([]int, len(t.Links)), 0
	for i, l := range t.Links {
		if t.Nodes[l.A].Kind != topology.Bridge && t.Nodes[l.B].Kind != topology.Bridge {
			indexes[i] = direct
			direct++
		}
	}
	for number, segment := range t.Segments {
		for _, i := range segment.Links {
			indexes[i] = direct + number
		}
	}
	return indexes
}

func (s *simulated) buildNetwork() (err error) {
	t := s.Topology
	s.nodes, s.cables = make([]*sim.Node, len(t.Nodes)), make([]cable, len(t.Links))
	indexes := simulatedLinks(t)
	for i, node := range t.Nodes {
		if node.Kind != topology.Bridge {
			s.setRoutingCosts(i, func(link int) string { return sim.InterfaceName(indexes[link]) })
			s.nodes[i], err = s.network.AddNode(node.Name, s.engines[i])
			if err != nil {
				return err
			}
		}
	}
	for i, l := range t.Links {
		if a, b := s.nodes[l.A], s.nodes[l.B]; a != nil && b != nil {
			link := s.network.Connect(a, b, LinkOptions(l.Properties))
			s.cables[i] = cable{properties: l.Properties, options: &link.LinkOptions, setCarrier: link.SetCarrier,
				ports: [2]*sim.Port(link.Ports), senders: [2]*sim.Sender{&link.Ports[0].Sender, &link.Ports[1].Sender}}
		}
	}
	bridges := make([]sim.Bridge, len(t.Nodes))
	for _, segment := range t.Segments {
		s.buildSegment(segment, bridges)
	}
	return nil
}

func (s *simulated) buildSegment(segment topology.Segment, bridges []sim.Bridge) {
	var members []*sim.Node
	for _, node := range segment.Forwarders {
		members = append(members, s.nodes[node])
	}
	ports := s.network.Share(LinkOptions(segmentProperties(s.Topology, segment)), members...).Ports
	for _, i := range segment.Links {
		l, c := s.Topology.Links[i], &s.cables[i]
		ends, far := [2]int{l.A, l.B}, 0 // far is the end that is not the chosen bridge
		if s.nodes[l.B] != nil {
			far = 1
		}
		var made *sim.Cable
		if bridge, node := &bridges[ends[1-far]], s.nodes[ends[far]]; node != nil {
			c.ports[far], ports = ports[0], ports[1:]
			made = bridge.Plug(c.ports[far], LinkOptions(l.Properties))
		} else {
			made = bridge.Join(&bridges[ends[far]], LinkOptions(l.Properties))
		}
		c.senders[far], c.senders[1-far] = made.Senders()
		c.properties, c.options, c.setCarrier = l.Properties, &made.LinkOptions, made.SetCarrier
	}
}

// segmentProperties are those that all faces of a segment share: the least MTU, and any option that a link has.
func segmentProperties(t *topology.Topology, segment topology.Segment) (shared topology.Properties) {
	for _, i := range segment.Links {
		link := &t.Links[i]
		if link.MTU > 0 {
			shared.MTU = min(cmp.Or(shared.MTU, link.MTU), link.MTU)
		}
		shared.Reliability, shared.Marks = shared.Reliability || link.Reliability, shared.Marks || link.Marks
	}
	return shared
}

// port returns a node's end of a link of the topology, or nil at a bridge.
func (s *simulated) port(link, node int) *sim.Port {
	if s.Topology.Links[link].A == node {
		return s.cables[link].ports[0]
	}
	return s.cables[link].ports[1]
}

// faceTo returns a lasting point-to-point face to a neighbour.
func (s *simulated) faceTo(c plane.Exclusive, node int, to *topology.Neighbor) *face.Face {
	f := s.port(to.Path[0], node).FaceTo(c, s.port(to.Path[len(to.Path)-1], to.Node))
	f.Persistency, f.IdleTimeout, f.Owner = face.Permanent, 0, f.Owner.As(quota.Neighbor)
	return f
}
