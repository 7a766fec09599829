package plane

import (
	"cmp"
	"errors"
	"slices"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/table"
)

// App is an application inside the engine, on a local face of its own with
// local fields on. Its callbacks run on the control plane, and may keep the
// packets that they are given. It is for control traffic: it allocates.
type App struct {
	Face *face.Face
	// OnInterest, unless nil, is given each Interest that reaches the face. The
	// packet's IncomingFaceID says where it came from.
	OnInterest func(c Exclusive, p *Packet)

	post    func(Task) bool
	pending []*expressed
}

type expressed struct {
	interest ndn.Interest
	timer    *Timer
	done     ReplyFunc
}

// ReplyFunc is given a Data packet; or a Nack and ErrNack; or nil and ErrTimeout.
type ReplyFunc func(c Exclusive, reply *Packet, err error)

// Why an expressed Interest brought no Data.
var (
	ErrTimeout = errors.New("no reply came in time")
	ErrNack    = errors.New("the Interest was refused")
)

// OpenApp opens the face internal://name. Its ID is id, if that is a reserved one and not 0.
func OpenApp(c Exclusive, name string, id face.ID) *App {
	a := &App{post: c.Post} // Post, unlike the rest of c, may be called by any worker
	uri := "internal://" + name
	a.Face = &face.Face{ID: id, RemoteURI: uri, LocalURI: uri, Transport: (*appTransport)(a), Local: true,
		Owner:   quota.Named(uri).As(quota.Manager),
		Options: face.Options{Persistency: face.Permanent, LocalFields: true}}
	c.AddFace(a.Face)
	return a
}

// Serve sends the Interests under a prefix to the app, and to nobody else.
func (a *App) Serve(c Exclusive, prefix ndn.Name) error {
	return c.RIB().Register(prefix, table.Route{Face: a.Face.ID, Origin: table.OriginFIB}, clock.Never, nil)
}

// Put sends a whole packet from the app into the forwarder.
func (a *App) Put(c Exclusive, packet []byte, headers ndn.Headers) {
	frame := ndn.Frame{Headers: headers, Fragment: packet}
	c.Receive(a.Face, face.Endpoint{}, frame.Append(nil))
}

// Express sends an Interest with a new nonce, signed unless signer is nil, and
// calls done once with the outcome. Set headers.NextHopFaceID to choose its face.
func (a *App) Express(c Exclusive, interest ndn.Interest, signer ndn.Signer, headers ndn.Headers, done ReplyFunc) error {
	interest.Nonce, interest.HasNonce = c.Rand().Uint32(), true
	wire, err := interest.Encode(signer)
	if err != nil {
		return err
	}
	e := &expressed{interest: interest, done: done}
	e.timer = c.After(cmp.Or(interest.Lifetime, ndn.DefaultLifetime), func(c Exclusive) {
		a.finish(c, nil, ErrTimeout, func(other *expressed) bool { return other == e })
	})
	a.pending = append(a.pending, e)
	a.Put(c, wire, headers)
	return nil
}

func (a *App) finish(c Exclusive, reply *Packet, err error, answered func(*expressed) bool) {
	var finished []*expressed
	a.pending = slices.DeleteFunc(a.pending, func(e *expressed) bool {
		if !answered(e) {
			return false
		}
		finished = append(finished, e)
		return true
	})
	for _, e := range finished {
		e.timer.Stop()
		e.done(c, reply, err)
	}
}

func (a *App) receive(c Exclusive, wire []byte) {
	p := &Packet{Face: a.Face, Name: ndn.HashedName{Key: c.HashKey()}}
	switch {
	case p.Decode(wire) != nil || a.Face.Faults&face.Closed != 0:
	case p.Data.DecodeHashed(p.Fragment, &p.Name) == nil:
		a.finish(c, p, nil, func(e *expressed) bool { return e.interest.Matches(&p.Data) })
	case p.Interest.DecodeHashed(p.Fragment, &p.Name) != nil:
	case p.Nack:
		a.finish(c, p, ErrNack, func(e *expressed) bool { return e.interest.Name.Equal(p.Interest.Name) })
	case a.OnInterest != nil:
		a.OnInterest(c, p)
	}
}

type appTransport App

func (t *appTransport) Send(_ int, head, body []byte) drop.Reason {
	a, wire := (*App)(t), slices.Concat(head, body)
	a.post(func(c Exclusive) { a.receive(c, wire) }) // Post counts its own failure
	return drop.None
}

// Close forgets the pending Interests without calling back.
func (t *appTransport) Close() {
	for _, e := range t.pending {
		e.timer.Stop()
	}
	t.pending = nil
}
