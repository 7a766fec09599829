package daemon

import (
	"context"
	"net/netip"

	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// A dialer is the transport of a face that connects to its peer. The daemon resolves the peer's
// name, chooses an address, dials again with back-off, and shows the last error as the reason
// why the face waits. The transport calls connectionLost when a connection ends by itself.
type dialer interface {
	// Dial connects, away from the workers. The context bounds only the attempt.
	// Device is the interface to send from, or empty.
	Dial(ctx context.Context, to netip.AddrPort, device string) (connection, error)
	// HangUp ends the current connection, on the control plane. The face stays open.
	HangUp()
}

// connection is what Dial has made. The daemon calls Attach or else Discard, on the control plane.
type connection interface {
	LocalAddr() netip.AddrPort
	// Attach makes the face use the connection. A face that management creates has no ID yet,
	// and is added in the same task. The daemon sets the face's URIs, owner and faults.
	Attach(c plane.Exclusive) error
	Discard()
}

// A protocol sets a new face's Transport, and its LinkMTU if it has one. Its error refuses the face.
// The transport's Close is called only if the face was added.
type protocol func(f *face.Face) (dialer, error)

// addProtocol lets faces of a URI scheme be made. Call it before the neighbours are opened.
func (d *Daemon) addProtocol(name string, open protocol) { d.protocols[name] = open }

// connectionLost closes a dialled face or, if it is permanent, takes it down and dials again.
func (d *Daemon) connectionLost(c plane.Exclusive, f *face.Face, _ error) { c.CloseFace(f) }
