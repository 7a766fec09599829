package daemon

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/base/sockpath"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/ether"
	"ndnfwd/internal/face/stream"
	"ndnfwd/internal/face/udp"
	"ndnfwd/internal/plane"
)

// transports is the daemon's sockets. Only the control plane changes it.
type transports struct {
	boxes    *datagram.Boxes
	onDemand quota.Quota
	udp      *udp.System
	ether    ether.System
	streams  *stream.System
	web      webSockets

	listeners     []*stream.Listener
	ports         map[string]*ether.Port // by interface name
	lostOverflows uint64                 // of ports that are gone

	protocols        map[string]protocol // that are dialled
	dialled          map[*face.Face]*dialled
	names            map[string]*nameWatch // by the face's Name
	neighborSettings map[*face.Face]config.Neighbor

	scale            quota.Scale // of the memory budget
	network          networkView
	slowLookupsUntil time.Duration // only the start and reloads use it
}

const (
	// spareDescriptors are kept from connections, for new interfaces, outgoing faces and scrapes.
	spareDescriptors = 96
	// Before Linux 6.13, each connected socket of a port slows the others down.
	maxOwnSockets = 512
)

func (d *Daemon) makeTransports() {
	cfg, workers := &d.config.Faces, len(d.loops)+1
	d.boxes = datagram.NewBoxes(workers, len(d.loops), func(worker int, f *face.Face, reason drop.Reason) {
		d.node.Worker(worker).Drop(f, reason)
	})
	d.boxes.Post = func(task plane.Task) bool { return d.node.Worker(0).Post(task) }
	d.udp = udp.NewSystem(d.loops, d.boxes, &d.onDemand)
	d.ether = ether.System{Loops: d.loops, Boxes: d.boxes, OnDemand: &d.onDemand,
		Multicast: cfg.Ethernet.Multicast, Group: cfg.Ethernet.Group, LinkType: sharedLink(cfg.Ethernet.AdHoc),
		Mark: ether.EtherType<<16 | rand.Uint32N(1<<16)}
	d.streams = stream.NewSystem(d.loops, workers)
	d.streams.Lost, d.streams.IsLocal = d.connectionLost, cfg.TCP.IsLocal
	if !cfg.UDP.OnDemand {
		d.udp.OnDemand = new(quota.Quota)
	}
	if !cfg.Ethernet.OnDemand {
		d.ether.OnDemand = new(quota.Quota)
	}
	d.ports, d.protocols = map[string]*ether.Port{}, map[string]protocol{"tcp": d.openTCP}
	d.dialled, d.names = map[*face.Face]*dialled{}, map[string]*nameWatch{}
	d.network = networkView{attached: map[string]face.Interface{}, groups: map[groupOnDevice]*joinedGroup{}}
}

// configureTransports applies the limits, and the settings that new faces take.
func (d *Daemon) configureTransports() {
	cfg, scale := &d.config.Faces, d.scale
	defaults := face.Options{Persistency: face.OnDemand, CongestionMarking: cfg.CongestionMarking,
		MarkingInterval: 100 * time.Millisecond, CongestionThreshold: 64 << 10}
	d.udp.Defaults, d.ether.Defaults, d.streams.Defaults = defaults, defaults, defaults
	d.udp.MTU, d.udp.IdleTimeout, d.ether.IdleTimeout = cfg.UDP.MTU, cfg.UDP.IdleTimeout, cfg.Ethernet.IdleTimeout
	d.configureWeb()
	d.streams.ScaleQueues(scale)
	d.ether.MaxRings = scale.Of(ether.UsualRings, 0)

	descriptors := 1 << 30
	if files := new(unix.Rlimit); unix.Getrlimit(unix.RLIMIT_NOFILE, files) == nil && files.Cur < 1<<30 {
		descriptors = max(int(files.Cur)-spareDescriptors-4*len(d.loops), 0)
	}
	own := min(scale.Of(maxOwnSockets, 32), max(descriptors/8, 8))
	d.boxes.OwnSockets.Limit.Entries, d.onDemand.Limit.Entries = own, cfg.MaxOnDemand
	d.streams.Connections.SetLimit(min(cfg.MaxConnections, max(descriptors-own, 2)))
}

func sharedLink(adHoc bool) face.LinkType {
	if adHoc {
		return face.AdHoc
	}
	return face.MultiAccess
}

func (d *Daemon) listenIP() error {
	d.exclusive(func(c plane.Exclusive) {
		c.Observe((*factory)(d))
		d.scale = c.Scale()
		d.configureTransports()
	})
	for _, at := range d.config.Faces.UDP.Listen {
		if err := d.listenAt("UDP", at.AddrPort, d.udp.Listen); err != nil {
			return err
		}
	}
	if future, err := configuredAccount(d.config); err == nil {
		d.udp.GiveTo(future.uid)
	}
	listenTCP := func(at netip.AddrPort, early bool) error {
		listener, err := d.streams.ListenTCP(at, early)
		if err == nil {
			d.listeners = append(d.listeners, listener)
		}
		return err
	}
	for _, at := range d.config.Faces.TCP.Listen {
		if err := d.listenAt("TCP", at.AddrPort, listenTCP); err != nil {
			return err
		}
	}
	return nil
}

// listenAt also listens at an address that the host has yet to get, as from DHCP.
func (d *Daemon) listenAt(protocol string, at netip.AddrPort, listen func(at netip.AddrPort, early bool) error) error {
	err := listen(at, false)
	if errors.Is(err, unix.EADDRNOTAVAIL) && listen(at, true) == nil {
		d.Log.Warn("this host does not have an address to listen at, and the channel waits for it", zap.String("protocol", protocol), zap.Stringer("address", at))
		return nil
	} else if err != nil {
		return d.listenFailure(protocol, at, err)
	}
	return nil
}

// listenFailure explains a failure, or forgives a host that has no IPv6 at all.
func (d *Daemon) listenFailure(protocol string, at netip.AddrPort, err error) error {
	if errors.Is(err, unix.EAFNOSUPPORT) && at.Addr().IsUnspecified() {
		d.Log.Info("this host lacks the address family, so a channel is off", zap.String("protocol", protocol), zap.Stringer("address", at))
		return nil
	}
	remedy := "choose another address with --listen"
	if errors.Is(err, unix.EADDRINUSE) {
		remedy = "stop the forwarder that has it, or " + remedy
	}
	return fmt.Errorf("cannot listen on %s %s: %w; %s", protocol, at, err, remedy)
}

// checkSocket fails early if a daemon runs already, which is a better message than that its port is taken.
func (d *Daemon) checkSocket() error {
	if path := d.config.Faces.Unix.Path; stream.Answers(path) {
		return socketFailure(path, stream.ErrInUse)
	}
	return nil
}

func socketFailure(path string, err error) error {
	if errors.Is(err, stream.ErrInUse) {
		return fmt.Errorf("cannot listen on %s: %w; stop it, or choose another path with --socket", path, err)
	}
	return fmt.Errorf("cannot listen on %s: %w; choose another path with --socket", path, err)
}

func (d *Daemon) listenUnix() (err error) {
	path := d.config.Faces.Unix.Path
	if strings.EqualFold(path, "off") {
		return nil
	}
	group, err := managerGroup(d.config)
	if err != nil {
		return err
	}
	listen := func() {
		d.exclusive(func(plane.Exclusive) {
			var listener *stream.Listener
			listener, err = d.streams.ListenUnix(path)
			if err == nil {
				listener.ManagerGroup, d.listeners = group, append(d.listeners, listener)
			}
		})
	}
	listen()
	if path == sockpath.Default && (errors.Is(err, os.ErrPermission) || errors.Is(err, unix.EROFS)) {
		path = sockpath.User()
		d.Log.Warn("this user cannot make "+sockpath.Default+", so the socket is elsewhere; fwd's commands find it, "+
			"and other applications need this in their environment", zap.String("NDN_CLIENT_TRANSPORT", "unix://"+path))
		listen()
	}
	if err != nil {
		return socketFailure(path, err)
	}
	return nil
}

// managerGroup returns the ID of the group that may manage the daemon, or -1.
func managerGroup(cfg *config.Config) (int, error) {
	name := cfg.Management.Group
	if name == "" {
		return -1, nil
	}
	if id, err := strconv.ParseUint(name, 10, 31); err == nil {
		return int(id), nil
	}
	gid, found := lookupGroup(name)
	if !found {
		return -1, cfg.Source.Errorf("management.group", "there is no group %q; create it with groupadd", name)
	}
	return strconv.Atoi(gid)
}
