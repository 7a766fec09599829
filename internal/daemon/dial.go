package daemon

import (
	"context"
	"net/netip"

	"ndnfwd/internal/face"
)

// A dialer connects to a peer for the faces of one protocol, away from the workers. The daemon
// resolves the name, chooses the address, calls again with back-off when the dialer fails or the
// connection ends, and shows the dialer's error as the reason why the face waits.
//
// The context bounds only the attempt. Device is the interface to send from, or empty.
type dialer func(ctx context.Context, to netip.AddrPort, device string) (connection, error)

// connection is what a dialer has made.
type connection struct {
	socket int // a stream of frames that never blocks; the daemon closes it to end the connection
	local  netip.AddrPort
	// prepare, unless nil, is called on the control plane before the face comes up.
	prepare func(*face.Face)
}

// addDialer lets faces of a protocol be made. Call it before the neighbours are opened.
func (d *Daemon) addDialer(protocol string, dial dialer) { d.dialers[protocol] = dial }
