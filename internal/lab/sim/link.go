package sim

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// LinkOptions describe a link. The zero value is a perfect one.
type LinkOptions struct {
	Delay     time.Duration
	Jitter    time.Duration // up to this much more delay for each frame, which reorders them
	Bandwidth float64       // bits a second from each port; 0 for no limit
	Queue     time.Duration // the longest wait for bandwidth before frames are dropped; 0 for 100 ms
	Frames    int           // in place of Queue, the most frames that wait or travel from each port
	Loss      float64       // from 0 to 1
	MTU       int           // 0 for room for any frame

	// Of the faces that open on the link.
	Reliability, Marks bool
}

// Link joins two ports, or any number as a shared segment. Its options, but for the MTU and those of faces, may change at any time.
type Link struct {
	LinkOptions
	Ports  []*Port
	Shared bool
	Index  int // in the network's Links
}

// Port is a node's end of a link.
type Port struct {
	Node *Node
	Link *Link
	// Face is point-to-point, or the multicast face of a shared segment. It is new after each start of the node.
	Face *face.Face
	Sender

	endpoint  face.Endpoint
	noCarrier bool
	uplink    *wire                // to a bridge, if any
	closed    face.Traffic         // what faces that are gone had sent
	unicast   map[*Port]*face.Face // on a shared segment
	arrivals  []arrival            // by the sender's position, then multicast and unicast
}

// Connect joins two nodes with a point-to-point link.
func (n *Network) Connect(a, b *Node, options LinkOptions) *Link {
	return n.addLink(&Link{LinkOptions: options}, a, b)
}

// Share joins nodes with a shared segment, like an Ethernet switch: each gets a
// multicast face, and unicast faces on demand.
func (n *Network) Share(options LinkOptions, nodes ...*Node) *Link {
	return n.addLink(&Link{LinkOptions: options, Shared: true}, nodes...)
}

func (n *Network) addLink(link *Link, nodes ...*Node) *Link {
	link.Index, n.Links = len(n.Links), append(n.Links, link)
	for _, node := range nodes {
		port := &Port{Node: node, Link: link, endpoint: face.Endpoint{MAC: [6]byte{2}}}
		binary.BigEndian.PutUint32(port.endpoint.MAC[2:], uint32(node.Index+1))
		for _, other := range node.Ports {
			if other.Link == link {
				port.endpoint.MAC[1]++
			}
		}
		link.Ports, node.Ports = append(link.Ports, port), append(node.Ports, port)
	}
	for _, port := range link.Ports {
		for _, from := range link.Ports {
			port.arrivals = append(port.arrivals, arrival{port, from, false}, arrival{port, from, true})
		}
	}
	for _, port := range link.Ports { // a node may send as soon as its face opens
		port.Node.Control(port.open)
	}
	return link
}

// Port returns a node's end of the link, or nil.
func (l *Link) Port(node *Node) *Port {
	if i := slices.IndexFunc(l.Ports, func(p *Port) bool { return p.Node == node }); i >= 0 {
		return l.Ports[i]
	}
	return nil
}

// Peer returns the other end of a point-to-point link.
func (p *Port) Peer() *Port {
	if p.Link.Ports[0] == p {
		return p.Link.Ports[1]
	}
	return p.Link.Ports[0]
}

// MAC returns the port's address on a shared segment.
func (p *Port) MAC() [6]byte { return p.endpoint.MAC }

// SetCarrier unplugs the cable or plugs it in, which every node on the link notices at once.
func (l *Link) SetCarrier(on bool) {
	for _, port := range l.Ports {
		port.setCarrier(on)
	}
}

func (p *Port) setCarrier(on bool) {
	p.noCarrier = !on
	p.Node.Control(func(c plane.Exclusive) {
		for _, f := range slices.Clone(c.Faces()) {
			if t, ok := f.Transport.(*transport); ok && t.port == p {
				c.SetFault(f, face.NoCarrier, !on)
			}
		}
	})
}

// Sent counts the Interests, Data and Nacks that the port has sent, through all restarts of its node.
func (p *Port) Sent() face.Traffic {
	sent := p.closed
	if p.Node.Forwarder != nil {
		addSent(&sent, p.Face)
		for _, f := range p.unicast {
			addSent(&sent, f)
		}
	}
	return sent
}

func addSent(sum *face.Traffic, f *face.Face) {
	if f.Faults&face.Closed == 0 {
		addPackets(sum, &f.Counters(0).Out)
	}
}

func addPackets(sum, more *face.Traffic) {
	sum.Interests += more.Interests
	sum.Data += more.Data
	sum.Nacks += more.Nacks
}

// SetMute mutes every port, or none.
func (l *Link) SetMute(mute bool) {
	for _, port := range l.Ports {
		port.Mute = mute
	}
}

func (p *Port) open(c plane.Exclusive) {
	if !p.Link.Shared {
		p.Face = p.openFace(c, p.Peer(), face.Permanent)
		return
	}
	p.unicast = map[*Port]*face.Face{}
	p.Face = p.openFace(c, nil, face.Permanent)
}

func (o *LinkOptions) faceOptions(persistency face.Persistency) face.Options {
	options := face.Options{Persistency: persistency, Reliability: o.Reliability}
	if o.Marks { // as a daemon does
		options.CongestionMarking, options.MarkingInterval, options.CongestionThreshold = true, 100*time.Millisecond, 64<<10
	}
	return options
}

const idleTimeout = 10 * time.Minute

// InterfaceName is what every node calls its interface on the network's link of this index.
func InterfaceName(link int) string { return "link" + strconv.Itoa(link) }

// openFace opens the face to a port; to nil is the multicast face.
func (p *Port) openFace(c plane.Exclusive, to *Port, persistency face.Persistency) *face.Face {
	device := InterfaceName(p.Link.Index)
	t := &transport{port: p, to: to, position: slices.Index(p.Link.Ports, p)}
	f := &face.Face{RemoteURI: "sim://*", LocalURI: "dev://" + device, Interface: device, LinkType: face.MultiAccess,
		LinkMTU: cmp.Or(p.Link.MTU, ndn.MaxFrameSize), Options: p.Link.faceOptions(persistency),
		Transport: t}
	t.face = f
	switch {
	case to == nil:
		f.Owner = quota.Link(device)
	case p.Link.Shared:
		f.Owner = quota.Station(device, to.MAC())
	default:
		f.Owner = quota.Named(to.Node.Name).As(quota.Neighbor)
	}
	if to != nil {
		f.RemoteURI, f.LinkType = "sim://"+to.Node.Name, face.PointToPoint
	}
	if persistency == face.OnDemand {
		f.IdleTimeout = idleTimeout
	}
	if p.noCarrier {
		f.Faults = face.NoCarrier
	}
	c.AddFace(f)
	return f
}

func (p *Port) unicastTo(c plane.Exclusive, to *Port) *face.Face {
	if p.unicast[to] == nil {
		p.unicast[to] = p.openFace(c, to, face.OnDemand)
	}
	return p.unicast[to]
}

// FaceTo returns the point-to-point face to another port of the link, making it if need be.
func (p *Port) FaceTo(c plane.Exclusive, to *Port) *face.Face {
	if !p.Link.Shared {
		return p.Face
	}
	return p.unicastTo(c, to)
}

// transport sends from a port to one other, or to all.
type transport struct {
	port, to *Port
	face     *face.Face
	position int // of port in its link
}

func (t *transport) Send(_ int, head, body []byte) drop.Reason {
	port, link, network := t.port, t.port.Link, t.port.Node.Network
	if port.uplink != nil {
		return port.uplink.send(t, head, body)
	}
	leaves, ok := port.enqueue(&link.LinkOptions, t, head, body)
	if !ok {
		return drop.SendQueueFull
	}
	if network.Tap != nil {
		network.Tap(port, slices.Concat(head, body))
	}
	switch {
	case port.Mute:
	case t.to != nil:
		network.carry(&link.LinkOptions, leaves, t.arrivalAt(t.to), head, body)
	default:
		for _, other := range link.Ports {
			if other != port {
				network.carry(&link.LinkOptions, leaves, t.arrivalAt(other), head, body)
			}
		}
	}
	return drop.None
}

func (t *transport) arrivalAt(port *Port) *arrival {
	if t.to == nil {
		return &port.arrivals[2*t.position]
	}
	return &port.arrivals[2*t.position+1]
}

func (t *transport) Close() {
	addPackets(&t.port.closed, &t.face.Counters(0).Out)
	delete(t.port.unicast, t.to)
}

// arrival handles the frames that come to a port from another.
type arrival struct {
	port, from *Port
	unicast    bool
}

func (a *arrival) handle(frame []byte) {
	port, node := a.port, a.port.Node
	if node.Forwarder == nil || port.noCarrier {
		return
	}
	node.Network.Hops++
	switch {
	case !port.Link.Shared:
		node.receive(port.Face, face.Endpoint{}, frame)
	case !a.unicast:
		node.receive(port.Face, a.from.endpoint, frame)
	default:
		if port.unicast[a.from] == nil {
			node.Control(func(c plane.Exclusive) { port.unicastTo(c, a.from) })
		}
		node.receive(port.unicast[a.from], face.Endpoint{}, frame)
	}
}
