package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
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

// dialled is a face whose connections this daemon makes.
type dialled struct {
	dialer
	face   *face.Face
	remote face.URI // as it was asked for, with the interface to send from

	to    netip.AddrPort // of the connection, or of the last attempt
	local netip.Addr     // the connection's; or where the route to the peer started when that attempt failed
	index uint32         // of the interface that the connection is tied to, if any
	since time.Duration  // when the connection was made
	pause backoff
	retry *plane.Timer
}

// newDialled makes a face that has no connection and no ID yet. The address may be left out.
func (d *Daemon) newDialled(remote face.URI, to netip.AddrPort, options face.Options) (*dialled, error) {
	open := d.protocols[remote.Protocol()]
	if open == nil {
		return nil, face.UnsupportedSchemeError(remote.Scheme)
	}
	f := &face.Face{RemoteURI: remote.String(), LocalURI: remote.Protocol() + "://0.0.0.0:0", Options: options}
	line := &dialled{face: f, remote: remote}
	if to.IsValid() {
		d.setPeer(line, to)
	}
	var err error
	line.dialer, err = open(f)
	return line, err
}

func (d *Daemon) setPeer(line *dialled, to netip.AddrPort) {
	f, protocol := line.face, line.remote.Protocol()
	line.to, f.RemoteURI, f.Owner = to, face.IPURI(protocol, to), quota.Host(to.Addr())
	f.Local = protocol == "tcp" && d.streams.IsLocal(to.Addr())
	f.LocalFields = f.LocalFields && f.Local
	f.SettleOwner()
}

// attempt is the outcome of trying a peer's addresses.
type attempt struct {
	to     netip.AddrPort // the one that worked, or else the first
	source netip.Addr     // where the route to it starts, if there is one
	made   connection
	err    error
}

// tryAddresses dials each address in turn, until one works. The last may have longer than the others. Call it on no worker.
func (d *Daemon) tryAddresses(dial dialer, addresses []netip.AddrPort, device string, timeout, lastTimeout time.Duration) (first attempt) {
	for i, to := range addresses {
		if i == len(addresses)-1 {
			timeout = lastTimeout
		}
		a := attempt{to: to}
		a.source, a.err = poll.SourceFor(to, netip.Addr{}, device)
		if a.err == nil {
			a.made, a.err = d.dialOne(dial, to, device, timeout)
		}
		if a.err == nil {
			return a
		} else if i == 0 {
			first = a
		}
	}
	return first
}

func (d *Daemon) dialOne(dial dialer, to netip.AddrPort, device string, timeout time.Duration) (connection, error) {
	ctx, cancel := context.WithTimeout(d.ctx, timeout)
	defer cancel()
	made, err := dial.Dial(ctx, to, device)
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, fmt.Errorf("cannot connect to %s: it does not answer", to)
	} else if err != nil {
		return nil, fmt.Errorf("cannot connect to %s: %w", to, err)
	}
	return made, nil
}

// attach gives a face the connection of a successful attempt.
func (d *Daemon) attach(c plane.Exclusive, line *dialled, a attempt) error {
	local := a.made.LocalAddr()
	d.setPeer(line, a.to)
	line.face.LocalURI = face.IPURI(line.remote.Protocol(), local)
	line.local, line.index, line.since = local.Addr(), line.interfaceIndex(), c.Now()
	return a.made.Attach(c)
}

func (line *dialled) interfaceIndex() uint32 {
	index, _ := poll.InterfaceIndex(cmp.Or(line.to.Addr().Zone(), line.remote.Device))
	return index
}
