package spanningtree

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

// The protocol follows the rapid spanning tree of IEEE 802.1w, with its default
// hello time. It is spared the handshake before a port forwards, since nonces
// make a passing loop harmless. Every point-to-point link costs 1.
const (
	helloTime = 2 * time.Second
	infoLife  = 3 * helloTime
	holdTime  = 5 * time.Millisecond // gathers changes into one message
	// maxDistance ends the count to infinity after the root has gone.
	maxDistance = 40
)

// vector is a bridge's claim: the least is the best.
type vector struct{ Root, Distance, Bridge uint64 }

func (v vector) compare(w vector) int {
	return cmp.Or(cmp.Compare(v.Root, w.Root), cmp.Compare(v.Distance, w.Distance), cmp.Compare(v.Bridge, w.Bridge))
}

// message is the last component of an Interest that gets no answer.
type message struct {
	Vector     vector
	YouLead    bool // you are my way to the root
	YouFollow  bool // I take it that I am yours
	TreeChange bool // forget what you have learned
}

type port struct {
	face       *face.Face
	heard      message
	heardAt    time.Duration
	hasHeard   bool
	owed       bool // a message
	treeChange bool // is to be told
	designated bool // this end is the nearer to the root, and sends the hellos
}

// bridge changes only on the control plane.
type bridge struct {
	prefix      ndn.Name
	own         vector
	ports       []*port
	rootPort    *port
	tree        []face.ID
	forget      func()
	hello, hold *plane.Timer
	stopped     bool
	messages    uint64
}

func (b *bridge) start(c plane.Exclusive, priority uint16, forget func()) {
	id := uint64(priority)<<48 | c.Rand().Uint64()>>16
	b.prefix, b.own, b.forget = ndn.MustName("/localhop/spanning-tree"), vector{id, 0, id}, forget
	for _, f := range c.Faces() {
		b.FaceChanged(c, f, plane.FaceCreated)
	}
	b.sayHello(c)
}

func (b *bridge) stop() {
	b.stopped = true
	b.hello.Stop()
	b.hold.Stop()
}

func (b *bridge) onTree(id face.ID) bool { return slices.Contains(b.tree, id) }

func (b *bridge) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	if f.Local || f.LinkType != face.PointToPoint {
		return
	}
	b.ports = slices.DeleteFunc(b.ports, func(p *port) bool { return p.face == f })
	if f.Up() && event != plane.FaceDestroyed {
		b.ports = append(b.ports, &port{face: f})
	}
	b.elect(c)
}

func (b *bridge) sayHello(c plane.Exclusive) {
	for _, p := range b.ports {
		p.owed = p.owed || p.designated
	}
	b.elect(c)
	b.hello = c.After(helloTime, b.sayHello)
}

func (b *bridge) InterceptInterest(a strategy.Actions, p *plane.Packet) bool {
	if !p.Interest.Name.HasPrefix(b.prefix) {
		return false
	}
	var m message
	if _, err := binary.Decode(p.Interest.Name.At(-1).Value, binary.BigEndian, &m); err != nil {
		a.Drop(p.Face, drop.MalformedPacket)
		return true
	}
	from := p.Face
	a.Post(func(c plane.Exclusive) { b.hear(c, from, m) })
	return true
}

func (*bridge) InterceptData(strategy.Actions, *plane.Packet) bool { return false }
func (*bridge) InterceptNack(strategy.Actions, *plane.Packet) bool { return false }

func (b *bridge) hear(c plane.Exclusive, from *face.Face, m message) {
	i := slices.IndexFunc(b.ports, func(p *port) bool { return p.face == from })
	if i < 0 || b.stopped {
		return
	}
	p := b.ports[i]
	news := !p.hasHeard || m.Vector != p.heard.Vector
	p.heard, p.heardAt, p.hasHeard = m, c.Now(), true
	b.elect(c)
	// Tell a neighbour that is mistaken, as after a lost message.
	p.owed = p.owed || news && p.designated || m.YouFollow != (p == b.rootPort)
	if m.TreeChange && b.onTree(from.ID) {
		b.announceChange(p)
	}
	b.sendSoon(c)
}

// elect chooses the root, the way to it, and the ports of the tree.
func (b *bridge) elect(c plane.Exclusive) {
	id := b.own.Bridge
	best, rootPort := vector{id, 0, id}, (*port)(nil)
	for _, p := range b.ports {
		heard := p.heard.Vector
		usable := p.hasHeard && !p.heard.YouLead && c.Now()-p.heardAt < infoLife && heard.Distance < maxDistance
		if through := (vector{heard.Root, heard.Distance + 1, heard.Bridge}); usable && through.compare(best) < 0 {
			best, rootPort = through, p
		}
	}
	own, tree, grown := vector{best.Root, best.Distance, id}, []face.ID(nil), false
	for _, p := range b.ports {
		silent := !p.hasHeard || c.Now()-p.heardAt >= infoLife
		designated := p != rootPort && (silent || own.compare(p.heard.Vector) < 0)
		p.owed = p.owed || own != b.own || designated && !p.designated || (p == rootPort) != (p == b.rootPort)
		p.designated = designated
		if p == rootPort || p.hasHeard && p.heard.YouLead {
			tree, grown = append(tree, p.face.ID), grown || !b.onTree(p.face.ID)
		}
	}
	b.own, b.rootPort, b.tree = own, rootPort, tree
	if grown {
		b.announceChange(nil)
	}
	b.sendSoon(c)
}

// announceChange forgets all routes, and has the rest of the tree do so.
func (b *bridge) announceChange(from *port) {
	b.forget()
	for _, p := range b.ports {
		if p != from && b.onTree(p.face.ID) {
			p.owed, p.treeChange = true, true
		}
	}
}

func (b *bridge) sendSoon(c plane.Exclusive) {
	if !b.hold.Pending() && slices.ContainsFunc(b.ports, func(p *port) bool { return p.owed }) {
		b.hold = c.After(holdTime, b.send)
	}
}

func (b *bridge) send(c plane.Exclusive) {
	for _, p := range b.ports {
		if !p.owed {
			continue
		}
		value, _ := binary.Append(nil, binary.BigEndian, message{b.own, p == b.rootPort, p.heard.YouLead, p.treeChange})
		interest := ndn.Interest{Name: b.prefix.Append(ndn.Component{Type: ndn.TypeGeneric, Value: value}), Nonce: c.Rand().Uint32(), HasNonce: true}
		if wire, err := interest.Encode(nil); err == nil && c.Send(p.face, wire, ndn.Headers{}) {
			b.messages++
		}
		p.owed, p.treeChange = false, false
	}
}
