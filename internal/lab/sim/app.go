package sim

import (
	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/node"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// App is an application on a local face of a node. Like a real one it sees only
// frames, and it ends when its node stops. Frames take no time to or from it.
// What its callbacks are given is valid during the call; any may be nil.
type App struct {
	Node *Node
	Face *face.Face

	OnInterest func(interest *ndn.Interest, headers *ndn.Headers)
	OnData     func(data *ndn.Data, headers *ndn.Headers)
	OnNack     func(interest *ndn.Interest, headers *ndn.Headers)

	forwarder *node.Node
	frame     ndn.Frame
	interest  ndn.Interest
	data      ndn.Data
	head      []byte
}

const firstUser = 1000

// OpenApp connects an unprivileged application to a running node. Each is a user of its own.
func (n *Node) OpenApp() *App {
	a := &App{Node: n, forwarder: n.Forwarder}
	n.users++
	a.Face = &face.Face{Owner: quota.User(firstUser + n.users), RemoteURI: "sim://app", LocalURI: "sim://" + n.Name, Local: true,
		Transport: (*toApp)(a), Options: face.Options{Persistency: face.OnDemand}}
	n.Control(func(c plane.Exclusive) { c.AddFace(a.Face) })
	return a
}

// Connected reports whether the application's face is still open.
func (a *App) Connected() bool {
	return a.forwarder != nil && a.forwarder == a.Node.Forwarder && a.Face.Faults&face.Closed == 0
}

// Close ends the application.
func (a *App) Close() {
	if a.Connected() {
		a.Node.Control(func(c plane.Exclusive) { c.CloseFace(a.Face) })
	}
}

// Register adds, at once, the route that rib/register would.
func (a *App) Register(prefix ndn.Name) (err error) {
	if a.Connected() {
		route := table.Route{Face: a.Face.ID, Origin: uint16(control.OriginApp), Flags: table.ChildInherit}
		a.Node.Control(func(c plane.Exclusive) { err = c.RIB().Register(prefix, route, clock.Never, nil) })
	}
	return err
}

// Send sends a whole Interest or Data.
func (a *App) Send(packet []byte, headers ndn.Headers) {
	frame := ndn.Frame{Headers: headers, Fragment: packet}
	a.head = frame.AppendHead(a.head[:0])
	a.Node.Network.deliver(a.Node.Network.now, (*fromApp)(a), a.head, packet)
}

// Express sends an Interest, with a new nonce unless it has one.
func (a *App) Express(interest ndn.Interest) error {
	if !interest.HasNonce && interest.Nonce == 0 {
		interest.Nonce, interest.HasNonce = a.Node.Network.Rand.Uint32(), true
	}
	wire, err := interest.Encode(nil)
	if err == nil {
		a.Send(wire, ndn.Headers{})
	}
	return err
}

// Put sends Data, signed with a digest.
func (a *App) Put(data ndn.Data) error {
	wire, err := data.Encode(nil)
	if err == nil {
		a.Send(wire, ndn.Headers{})
	}
	return err
}

// Command sends a management command, such as "rib/register". The response comes to OnData.
func (a *App) Command(path string, parameters control.Parameters) error {
	name, err := ndn.ParseName("/localhost/nfd/" + path)
	if err != nil {
		return err
	}
	network := a.Node.Network
	interest := ndn.Interest{Name: name.Append(ndn.Component{Type: ndn.TypeGeneric, Value: parameters.Encode()}),
		Nonce: network.Rand.Uint32(), HasNonce: true}
	wire, err := interest.Encode(ndn.StampedSigner{Signer: ndn.DigestSigner{},
		Nonce: ndn.Number(ndn.TypeGeneric, network.Rand.Uint64()).Value, Time: uint64(Epoch().Add(network.now).UnixMilli())})
	if err == nil {
		a.Send(wire, ndn.Headers{})
	}
	return err
}

type fromApp App

func (a *fromApp) handle(frame []byte) {
	if (*App)(a).Connected() {
		a.Node.receive(a.Face, face.Endpoint{}, frame)
	}
}

type toApp App

func (a *toApp) Send(_ int, head, body []byte) drop.Reason {
	a.Node.Network.deliver(a.Node.Network.now, a, head, body)
	return drop.None
}

func (*toApp) Close() {}

func (a *toApp) handle(wire []byte) {
	if !(*App)(a).Connected() || a.frame.Decode(wire) != nil {
		return
	}
	switch packet, headers := a.frame.Fragment, &a.frame.Headers; {
	case a.OnData != nil && a.data.Decode(packet) == nil:
		a.OnData(&a.data, headers)
	case a.interest.Decode(packet) != nil:
	case headers.Nack && a.OnNack != nil:
		a.OnNack(&a.interest, headers)
	case !headers.Nack && a.OnInterest != nil:
		a.OnInterest(&a.interest, headers)
	}
}
