package daemon

// A face in the configuration is something to keep trying for. Only a mistake in its URI is an
// error; a name that does not resolve or an interface that is absent gives a face that is down.

import (
	"cmp"
	"fmt"
	"net/netip"
	"reflect"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/resolve"
	"ndnfwd/internal/face/udp"
	"ndnfwd/internal/plane"
)

// firstLookup is how long a start or a reload waits for a name, so that its routes usually work at once.
const firstLookup = 500 * time.Millisecond

// openConfigured returns the permanent face for a URI in a file or a flag. Call it on no worker.
func (d *Daemon) openConfigured(uri string) (*face.Face, error) {
	return d.openNeighbor(config.Neighbor{URI: uri})
}

func (d *Daemon) openNeighbor(n config.Neighbor) (*face.Face, error) {
	f, err := d.openPermanent(n)
	if err == nil {
		d.exclusive(func(plane.Exclusive) { f.Configured = true })
	}
	return f, err
}

func (d *Daemon) openPermanent(n config.Neighbor) (f *face.Face, err error) {
	remote, err := n.Remote()
	if err != nil {
		return nil, err
	}
	var addresses []netip.AddrPort
	var unresolved error
	if remote.IsIP() {
		addresses, unresolved = d.lookUpBriefly(remote)
		if unresolved != nil && resolve.IsLiteral(remote) {
			return nil, fmt.Errorf("%s: %w", n.URI, unresolved)
		}
	}
	d.exclusive(func(c plane.Exclusive) {
		options := d.udp.Defaults
		options.Persistency = face.Permanent
		if remote.IsIP() {
			f, err = d.keepIP(c, remote, addresses, unresolved, options)
		} else {
			f, err = d.keepEthernet(c, remote, options)
		}
		if err != nil {
			err = fmt.Errorf("%s: %w", n.URI, err)
			return
		}
		if (*factory)(d).AllowsPersistency(f, face.Permanent) {
			f.Persistency = face.Permanent
			f.SettleOwner()
		}
	})
	return f, err
}

// lookUpBriefly waits for no name soon after one has kept it waiting.
func (d *Daemon) lookUpBriefly(remote face.URI) ([]netip.AddrPort, error) {
	if resolve.IsLiteral(remote) {
		return d.lookUp(remote, firstLookup)
	}
	if start := d.now(); start >= d.slowLookupsUntil {
		addresses, err := d.lookUp(remote, firstLookup)
		if err == nil || d.now()-start < firstLookup {
			return addresses, err
		}
		d.slowLookupsUntil = d.now() + lookupTimeout
	}
	return nil, fmt.Errorf("the name %s is being looked up", remote.Host)
}

func (d *Daemon) keepIP(c plane.Exclusive, remote face.URI, addresses []netip.AddrPort, unresolved error, options face.Options) (*face.Face, error) {
	if w := d.names[remote.String()]; w != nil {
		return w.face, nil
	}
	f, first := d.findAt(c, remote, addresses), netip.AddrPort{}
	if len(addresses) > 0 {
		first = addresses[0]
	}
	switch {
	case f != nil && (f.Name == "" || resolve.IsLiteral(remote)): // two names may part, so each has its face
	case remote.Protocol() == "udp" && first.IsValid():
		f = d.udp.Connect(c, first, remote.Device, options).Face
	case remote.Protocol() == "udp":
		f = d.udp.Await(c, remote.String(), remote.Device, options).Face
		plane.SetProblem(c, f, face.Unreachable, unresolved.Error())
	default:
		line, err := d.newDialled(remote, first, options)
		if err != nil {
			return nil, err
		}
		f = line.face
		f.Faults, f.Problem = face.Disconnected, "connecting"
		d.dialled[f] = line
		c.AddFace(f)
		d.redial(line)
	}
	if (*factory)(d).AllowsPersistency(f, face.Permanent) {
		d.watchName(c, f, remote)
	}
	return f, nil
}

func (d *Daemon) keepEthernet(c plane.Exclusive, remote face.URI, options face.Options) (*face.Face, error) {
	remote, err := d.onInterface(remote)
	switch {
	case !d.config.Faces.Ethernet.Enabled:
		return nil, errNoEthernet
	case err != nil:
		return nil, err
	case remote.MAC[0]&1 != 0 && (remote.MAC != d.ether.Group || !d.ether.Multicast):
		return nil, errNoGroup
	}
	port := d.ports[remote.Device]
	if port == nil {
		port = d.ether.NewPort(remote.Device)
		port.Detach(c, absence(remote.Device))
		d.ports[remote.Device] = port
	}
	if f := port.Find(remote.MAC); f != nil {
		return f, nil
	}
	return port.Connect(c, remote.MAC, options), nil
}

// openNeighborsOf opens the faces of a configuration's neighbours. With an error, it returns those before it.
func (d *Daemon) openNeighborsOf(cfg *config.Config) (faces []*face.Face, err error) {
	for i, n := range cfg.Neighbors {
		f, err := d.openNeighbor(n)
		if err != nil {
			return faces, cfg.Source.Errorf(fmt.Sprint("neighbors.", i), "%w", err)
		}
		faces = append(faces, f)
	}
	return faces, nil
}

// applyNeighbors gives the faces that openNeighborsOf returned their settings. It touches
// only those whose settings in the file have changed, so what a manager has set stays.
func (d *Daemon) applyNeighbors(cfg *config.Config, faces []*face.Face) {
	next := map[*face.Face]config.Neighbor{}
	for i, n := range cfg.Neighbors {
		if n.HasSettings() {
			next[faces[i]] = n
		}
	}
	d.exclusive(func(c plane.Exclusive) {
		old := d.neighborSettings
		d.neighborSettings = next
		for f := range old {
			if !next[f].HasSettings() {
				d.applySettings(c, f, config.Neighbor{})
			}
		}
		for f, n := range next {
			if !reflect.DeepEqual(n, old[f]) {
				d.applySettings(c, f, n)
			}
		}
	})
}

func (d *Daemon) applySettings(c plane.Exclusive, f *face.Face, n config.Neighbor) {
	if f.Faults&face.Closed != 0 {
		return
	}
	f.MTU, f.CongestionMarking = 0, d.udp.Defaults.CongestionMarking
	n.Apply(&f.Options)
	if peer, ok := f.Transport.(*udp.Peer); ok {
		f.MTU = cmp.Or(f.MTU, d.udp.MTU)
		peer.SetDevice(c, n.Interface)
	} else if line := d.dialled[f]; line != nil {
		d.setDialledDevice(c, line, n.Interface)
	}
	if w := d.names[f.Name]; w != nil {
		w.remote.Device = n.Interface
	}
}
