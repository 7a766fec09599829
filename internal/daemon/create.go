package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/face/resolve"
	"ndnfwd/internal/face/udp"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/plane"
)

// factory is the daemon as management sees it: a mgmt.FaceFactory.
type factory Daemon

// commandPatience bounds a lookup and a connection, since the command's Interest must still be answered.
const commandPatience = 3 * time.Second

func (f *factory) CreateFace(c plane.Exclusive, remote face.URI, options face.Options, done mgmt.FaceResult) {
	d := (*Daemon)(f)
	if !remote.IsIP() {
		made, existed, err := d.connectEthernet(c, remote, options)
		done(c, made, existed, err)
		return
	}
	if resolve.IsLiteral(remote) {
		if addresses, err := d.lookUp(remote, commandPatience); err != nil {
			done(c, nil, false, err)
		} else {
			d.createAt(c, remote, addresses, options, done)
		}
		return
	}
	if w := d.names[remote.String()]; w != nil {
		done(c, w.face, true, nil)
		return
	}
	named := func(c plane.Exclusive, made *face.Face, existed bool, err error) {
		if err == nil && options.Persistency == face.Permanent && f.AllowsPersistency(made, face.Permanent) {
			d.watchName(c, made, remote)
		}
		done(c, made, existed, err)
	}
	d.goroutines.Go(func() {
		addresses, err := d.lookUp(remote, commandPatience)
		d.exclusive(func(c plane.Exclusive) {
			if err != nil {
				done(c, nil, false, fmt.Errorf("%w: %w", mgmt.ErrUnreachable, err))
			} else {
				d.createAt(c, remote, addresses, options, named)
			}
		})
	})
}

func (f *factory) DefaultOptions() face.Options { return f.udp.Defaults }

func (f *factory) AllowsPersistency(of *face.Face, persistency face.Persistency) bool {
	if f.dialled[of] != nil {
		return persistency == face.Permanent || of.Faults&face.Disconnected == 0
	}
	if _, accepted := of.Transport.(interface{ Accepted() bool }); accepted {
		// Only the end that connected knows where to connect again.
		return strings.HasPrefix(of.RemoteURI, "tcp") && persistency != face.Permanent
	}
	return of.LinkType == face.PointToPoint
}

func (f *factory) Channels() (uris []string) {
	for _, listener := range f.listeners {
		uris = append(uris, listener.URI)
	}
	uris = append(uris, f.web.uris...)
	for _, channel := range f.udp.Channels {
		uris = append(uris, channel.URI())
	}
	for _, name := range (*Daemon)(f).attachedPorts() {
		uris = append(uris, f.ports[name].URI())
	}
	return uris
}

// FaceChanged forgets a closed face.
func (f *factory) FaceChanged(_ plane.Exclusive, closed *face.Face, event plane.FaceEvent) {
	if event != plane.FaceDestroyed {
		return
	}
	if line := f.dialled[closed]; line != nil {
		line.retry.Stop()
	}
	if w := f.names[closed.Name]; w != nil && w.face == closed {
		w.timer.Stop()
		delete(f.names, closed.Name)
	}
	delete(f.dialled, closed)
	delete(f.neighborSettings, closed)
}

var errLocalFields = errors.New("only a face to this host can have local fields")

// createAt makes the face that a command asks for, once its addresses are known.
func (d *Daemon) createAt(c plane.Exclusive, remote face.URI, addresses []netip.AddrPort, options face.Options, done mgmt.FaceResult) {
	to := addresses[0]
	_, noZone := poll.InterfaceIndex(to.Addr().Zone())
	_, noDevice := poll.InterfaceIndex(remote.Device)
	switch existing := d.findAt(c, remote, addresses); {
	case options.LocalFields && (remote.Protocol() != "tcp" || !d.streams.IsLocal(to.Addr())):
		done(c, nil, false, errLocalFields)
	case existing != nil:
		done(c, existing, true, nil)
	case noZone != nil || noDevice != nil:
		done(c, nil, false, cmp.Or(noZone, noDevice))
	case remote.Protocol() == "udp":
		done(c, d.udp.Connect(c, to, remote.Device, options).Face, false, nil)
	default:
		d.dialOnce(c, remote, addresses, options, done)
	}
}

// findAt returns a face of the URI's protocol to any of the addresses, or nil.
func (d *Daemon) findAt(c plane.Exclusive, remote face.URI, addresses []netip.AddrPort) *face.Face {
	for _, to := range addresses {
		if remote.Protocol() == "udp" {
			if peer := d.udp.Find(to); peer != nil {
				return peer.Face
			}
			continue
		}
		uri := face.IPURI(remote.Protocol(), to)
		if i := slices.IndexFunc(c.Faces(), func(f *face.Face) bool { return f.RemoteURI == uri }); i >= 0 {
			return c.Faces()[i]
		}
	}
	return nil
}

// dialOnce makes a face only if its peer answers.
func (d *Daemon) dialOnce(c plane.Exclusive, remote face.URI, addresses []netip.AddrPort, options face.Options, done mgmt.FaceResult) {
	line, err := d.newDialled(remote, addresses[0], options)
	if err != nil {
		done(c, nil, false, err)
		return
	}
	d.goroutines.Go(func() {
		timeout := commandPatience / time.Duration(min(len(addresses), 2))
		a := d.tryAddresses(line.dialer, addresses, remote.Device, timeout, timeout)
		d.exclusive(func(c plane.Exclusive) {
			if other := d.findAt(c, remote, addresses); other != nil && a.err == nil {
				a.made.Discard()
				done(c, other, true, nil)
				return
			}
			if a.err == nil {
				a.err = d.attach(c, line, a)
			}
			if a.err != nil {
				done(c, nil, false, fmt.Errorf("%w: %w", mgmt.ErrUnreachable, a.err))
				return
			}
			d.dialled[line.face] = line
			c.AddFace(line.face)
			done(c, line.face, false, nil)
		})
	})
}

// connectUDP finds or makes a face. It returns none, and no error, if the quota has no room for an on-demand one.
func (d *Daemon) connectUDP(c plane.Exclusive, to netip.AddrPort, options face.Options) (f *face.Face, existed bool, err error) {
	if peer := d.udp.Find(to); peer != nil {
		return peer.Face, true, nil
	}
	var peer *udp.Peer
	if err = d.udp.CheckChannel(to.Addr()); err == nil {
		peer = d.udp.Connect(c, to, "", options)
	}
	if peer == nil {
		return nil, false, err
	}
	return peer.Face, false, nil
}

func (d *Daemon) attachedPorts() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(d.ports)), func(name string) bool { return !d.ports[name].Attached() })
}

var errNoEthernet = errors.New("there is no Ethernet channel; the daemon needs CAP_NET_RAW, an interface, and faces.ethernet enabled")

// onInterface takes dev://NAME as that interface's multicast face, and fills in the only interface there is.
func (d *Daemon) onInterface(remote face.URI) (face.URI, error) {
	if remote.Scheme == "dev" {
		remote.Device, remote.MAC = remote.Host, d.ether.Group
	}
	if remote.Device == "" {
		switch names := d.attachedPorts(); {
		case len(names) == 1:
			remote.Device = names[0]
		case len(names) == 0:
			return remote, errNoEthernet
		default:
			return remote, errors.New("name the interface, as the local URI dev://NAME or as ether://[MAC]/NAME")
		}
	}
	return remote, nil
}

var errNoGroup = errors.New("there is no multicast face for that group; see faces.ethernet")

// connectEthernet finds or makes a face on an interface that is there.
func (d *Daemon) connectEthernet(c plane.Exclusive, remote face.URI, options face.Options) (f *face.Face, existed bool, err error) {
	remote, err = d.onInterface(remote)
	port := d.ports[remote.Device]
	switch {
	case options.LocalFields:
		return nil, false, errLocalFields
	case err != nil:
		return nil, false, err
	case len(d.ports) == 0:
		return nil, false, errNoEthernet
	case port != nil && port.Find(remote.MAC) != nil:
		return port.Find(remote.MAC), true, nil
	case port == nil || !port.Attached():
		return nil, false, fmt.Errorf("there is no Ethernet channel on %q; see 'fwd face channels'", remote.Device)
	case remote.MAC[0]&1 != 0:
		return nil, false, errNoGroup
	}
	return port.Connect(c, remote.MAC, options), false, nil
}
