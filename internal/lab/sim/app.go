package sim

import (
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// App is an application on a local face of a node. Like a real one it sees only
// frames, and it ends when its node stops. Frames take no time to or from it.
// What its callbacks are given is valid during the call; any may be nil.
type App struct {
	Socket
	Node *Node
	Face *face.Face

	OnInterest func(interest *ndn.Interest, headers *ndn.Headers)
	OnData     func(data *ndn.Data, headers *ndn.Headers)
	OnNack     func(interest *ndn.Interest, headers *ndn.Headers)

	network  *Network
	frame    ndn.Frame
	interest ndn.Interest
	data     ndn.Data
	head     []byte
}

const firstUser = 1000

// OpenApp connects an unprivileged application to a running node. Each is a user of its own.
func (n *Node) OpenApp() *App {
	a := &App{Node: n, network: n.Network}
	n.users++
	a.Face = &face.Face{Owner: quota.User(firstUser + n.users), RemoteURI: "sim://app", LocalURI: "sim://" + n.Name, Local: true,
		Transport: (*toApp)(a), Options: face.Options{Persistency: face.OnDemand}}
	a.Socket = &localSocket{n, n.Forwarder, a.Face}
	n.Control(func(c plane.Exclusive) { c.AddFace(a.Face) })
	return a
}

// Send sends a whole Interest or Data.
func (a *App) Send(packet []byte, headers ndn.Headers) {
	frame := ndn.Frame{Headers: headers, Fragment: packet}
	a.head = frame.AppendHead(a.head[:0])
	a.network.deliver(a.network.now, (*fromApp)(a), a.head, packet)
}

// Express sends an Interest, with a new nonce unless it has one.
func (a *App) Express(interest ndn.Interest) error {
	if !interest.HasNonce && interest.Nonce == 0 {
		interest.Nonce, interest.HasNonce = a.network.Rand.Uint32(), true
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
	wire, err := a.EncodeCommand(path, parameters)
	if err == nil {
		a.Send(wire, ndn.Headers{})
	}
	return err
}

// EncodeCommand returns the Interest that Command sends.
func (a *App) EncodeCommand(path string, parameters control.Parameters) ([]byte, error) {
	name, err := ndn.ParseName("/localhost/nfd/" + path)
	if err != nil {
		return nil, err
	}
	interest := ndn.Interest{Name: name.Append(ndn.Component{Type: ndn.TypeGeneric, Value: parameters.Encode()}),
		Nonce: a.network.Rand.Uint32(), HasNonce: true}
	return interest.Encode(ndn.StampedSigner{Signer: ndn.DigestSigner{},
		Nonce: ndn.Number(ndn.TypeGeneric, a.network.Rand.Uint64()).Value, Time: uint64(a.Date().UnixMilli())})
}

type fromApp App

func (a *fromApp) handle(frame []byte) { a.Write(frame) }

type toApp App

func (a *toApp) Send(_ int, head, body []byte) drop.Reason {
	a.network.deliver(a.network.now, a, head, body)
	return drop.None
}

func (*toApp) Close() {}

func (a *toApp) handle(wire []byte) {
	if !a.Connected() || a.frame.Decode(wire) != nil {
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
