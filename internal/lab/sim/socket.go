package sim

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/node"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Socket is an application's connection to its forwarder.
type Socket interface {
	Connected() bool
	Close()
	// Register returns once the route is there.
	Register(prefix ndn.Name) error
	// Write must not keep the frame.
	Write(frame []byte)
	// Date is the application's wall clock.
	Date() time.Time
}

// NewApp returns an application whose forwarder is outside the simulator. It has no Node or Face.
func (n *Network) NewApp(socket Socket) *App { return &App{Socket: socket, network: n} }

// Receive hands the application a copy of a frame from such a forwarder, at a time.
func (a *App) Receive(at time.Duration, frame []byte) {
	a.network.deliver(max(at, a.network.now), (*toApp)(a), nil, frame)
}

// localSocket leads to one life of a simulated node.
type localSocket struct {
	node      *Node
	forwarder *node.Node
	face      *face.Face
}

func (s *localSocket) Connected() bool {
	return s.forwarder != nil && s.forwarder == s.node.Forwarder && s.face.Faults&face.Closed == 0
}

func (s *localSocket) Close() {
	if s.Connected() {
		s.node.Control(func(c plane.Exclusive) { c.CloseFace(s.face) })
	}
}

// Register adds, at once, the route that rib/register would.
func (s *localSocket) Register(prefix ndn.Name) (err error) {
	if s.Connected() {
		route := table.Route{Face: s.face.ID, Origin: uint16(control.OriginApp), Flags: table.ChildInherit}
		s.node.Control(func(c plane.Exclusive) { err = c.RIB().Register(prefix, route, clock.Never, nil) })
	}
	return err
}

func (s *localSocket) Write(frame []byte) {
	if s.Connected() {
		s.node.receive(s.face, face.Endpoint{}, frame)
	}
}

func (s *localSocket) Date() time.Time { return Epoch().Add(s.node.Network.now) }
