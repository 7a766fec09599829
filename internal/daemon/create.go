package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/resolve"
	"ndnfwd/internal/face/stream"
	"ndnfwd/internal/face/udp"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/plane"
)

// factory is the daemon as management sees it: a mgmt.FaceFactory.
type factory Daemon

const resolveTimeout = 3 * time.Second

func (f *factory) CreateFace(c plane.Exclusive, remote face.URI, options face.Options, done mgmt.FaceResult) {
	(*Daemon)(f).createFace(c, remote, options, false, done)
}

func (f *factory) DefaultOptions() face.Options { return f.udp.Defaults }

func (*factory) AllowsPersistency(f *face.Face, persistency face.Persistency) bool {
	if conn, ok := f.Transport.(*stream.Conn); ok {
		// Only the end that connected knows where to connect again.
		return strings.HasPrefix(f.RemoteURI, "tcp") && f.Up() && (persistency != face.Permanent || !conn.Accepted())
	}
	return f.LinkType == face.PointToPoint
}

func (f *factory) Channels() (uris []string) {
	for _, listener := range f.listeners {
		uris = append(uris, listener.URI)
	}
	uris = append(uris, f.web.uris...)
	for _, channel := range f.channels {
		uris = append(uris, channel.URI())
	}
	for _, name := range slices.Sorted(maps.Keys(f.ports)) {
		if f.ports[name].Attached() {
			uris = append(uris, f.ports[name].URI())
		}
	}
	return uris
}

// createFace finds or makes a face. With evenIfDown, a TCP face is made though its peer does not answer yet.
func (d *Daemon) createFace(c plane.Exclusive, remote face.URI, options face.Options, evenIfDown bool, done mgmt.FaceResult) {
	if remote.Scheme == "ether" || remote.Scheme == "dev" {
		f, existed, err := d.connectEthernet(c, remote, options)
		done(c, f, existed, err)
		return
	}
	d.resolve(c, remote, func(c plane.Exclusive, to netip.AddrPort, err error) {
		switch {
		case err != nil:
			done(c, nil, false, err)
		case to.Addr().IsMulticast() || to.Addr().IsUnspecified():
			done(c, nil, false, fmt.Errorf("%s is not one host's address; for multicast, see faces.udp.multicast", to.Addr()))
		case options.LocalFields && (strings.HasPrefix(remote.Scheme, "udp") || !d.streams.IsLocal(to.Addr())):
			done(c, nil, false, errLocalFields)
		case strings.HasPrefix(remote.Scheme, "udp"):
			f, existed, err := d.connectUDP(c, to, options)
			done(c, f, existed, err)
		default:
			d.connectTCP(c, to, options, evenIfDown, done)
		}
	})
}

var errLocalFields = errors.New("only a face to this host can have local fields")

// resolve finds a URI's address, away from the workers if that needs a name server. IPv4 is preferred.
func (d *Daemon) resolve(c plane.Exclusive, uri face.URI, done func(plane.Exclusive, netip.AddrPort, error)) {
	if resolve.IsLiteral(uri) {
		to, err := resolve.Address(d.ctx, uri)
		done(c, to, err)
		return
	}
	d.goroutines.Go(func() {
		ctx, cancel := context.WithTimeout(d.ctx, resolveTimeout)
		defer cancel()
		to, err := resolve.Address(ctx, uri)
		if err != nil {
			err = fmt.Errorf("%w: %w", mgmt.ErrUnreachable, err)
		}
		d.exclusive(func(c plane.Exclusive) { done(c, to, err) })
	})
}

func (d *Daemon) connectUDP(c plane.Exclusive, to netip.AddrPort, options face.Options) (f *face.Face, existed bool, err error) {
	var chosen *udp.Channel
	for _, channel := range d.channels {
		if f := channel.Find(to); f != nil {
			return f, true, nil
		}
		local := channel.Local.Addr()
		if local.Is4() == to.Addr().Is4() && (!local.IsLoopback() || to.Addr().IsLoopback()) {
			chosen = cmp.Or(chosen, channel)
		}
	}
	if chosen == nil {
		return nil, false, fmt.Errorf("no UDP channel can reach %s; see --listen or faces.udp.listen", to.Addr())
	}
	return chosen.Connect(c, to, options), false, nil
}

// connectEthernet takes dev://NAME as that interface's multicast face.
func (d *Daemon) connectEthernet(c plane.Exclusive, remote face.URI, options face.Options) (f *face.Face, existed bool, err error) {
	if remote.Scheme == "dev" {
		remote.Device, remote.MAC = remote.Host, d.ether.Group
	}
	if remote.Device == "" && len(d.ports) == 1 {
		remote.Device = slices.Collect(maps.Keys(d.ports))[0]
	}
	port := d.ports[remote.Device]
	switch {
	case options.LocalFields:
		return nil, false, errLocalFields
	case len(d.ports) == 0:
		return nil, false, errors.New("there is no Ethernet channel; the daemon needs CAP_NET_RAW, an interface, and faces.ethernet enabled")
	case remote.Device == "":
		return nil, false, errors.New("name the interface, as the local URI dev://NAME or as ether://[MAC]/NAME")
	case port == nil:
		return nil, false, fmt.Errorf("there is no Ethernet channel on %q; see 'fwd face channels'", remote.Device)
	case port.Find(remote.MAC) != nil:
		return port.Find(remote.MAC), true, nil
	case remote.MAC[0]&1 != 0:
		return nil, false, errors.New("there is no multicast face for that group; see faces.ethernet")
	}
	return port.Connect(c, remote.MAC, options), false, nil
}

// openConfigured returns the permanent face for a URI in a file or a flag. It waits, so call it on no worker.
func (d *Daemon) openConfigured(uri string) (*face.Face, error) {
	remote, err := face.ParseURI(uri)
	if err != nil {
		return nil, err
	}
	var opened *face.Face
	result := make(chan error, 1)
	d.exclusive(func(c plane.Exclusive) {
		options := d.udp.Defaults
		options.Persistency = face.Permanent
		d.createFace(c, remote, options, true, func(_ plane.Exclusive, f *face.Face, existed bool, err error) {
			if existed && (*factory)(d).AllowsPersistency(f, face.Permanent) {
				f.Persistency = face.Permanent
			}
			opened = f
			result <- err
		})
	})
	if err = <-result; err != nil {
		return nil, fmt.Errorf("%s: %w", uri, err)
	}
	return opened, nil
}
