package daemon

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/user"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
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
	onDemand face.Quota
	udp      udp.System
	ether    ether.System
	streams  *stream.System
	web      webSockets

	protocols     map[string]protocol // that are dialled
	listeners     []*stream.Listener
	channels      []*udp.Channel
	ports         map[string]*ether.Port       // by interface name
	groups        map[groupOnDevice]*face.Face // UDP multicast faces
	lostOverflows uint64                       // of ports that are gone
}

// spareDescriptors are kept from connections, for new interfaces, outgoing faces and scrapes.
const spareDescriptors = 96

func (d *Daemon) makeTransports() {
	cfg, workers := &d.config.Faces, len(d.loops)+1
	d.boxes = datagram.NewBoxes(workers, len(d.loops), func(worker int, f *face.Face, reason drop.Reason) {
		d.node.Worker(worker).Drop(f, reason)
	})
	d.udp = udp.System{Loops: d.loops, Boxes: d.boxes, OnDemand: &d.onDemand}
	d.ether = ether.System{Loops: d.loops, Boxes: d.boxes, OnDemand: &d.onDemand,
		Multicast: cfg.Ethernet.Multicast, Group: cfg.Ethernet.Group, LinkType: sharedLink(cfg.Ethernet.AdHoc),
		Mark: ether.EtherType<<16 | rand.Uint32N(1<<16)}
	d.streams = stream.NewSystem(d.loops, workers)
	d.streams.Reconnect, d.streams.IsLocal = d.reconnect, cfg.TCP.IsLocal
	if !cfg.UDP.OnDemand {
		d.udp.OnDemand = new(face.Quota)
	}
	if !cfg.Ethernet.OnDemand {
		d.ether.OnDemand = new(face.Quota)
	}
	d.ports, d.groups = map[string]*ether.Port{}, map[groupOnDevice]*face.Face{}
	d.protocols = map[string]protocol{}
	d.configureTransports()
}

// configureTransports applies the settings that new faces take.
func (d *Daemon) configureTransports() {
	cfg := &d.config.Faces
	defaults := face.Options{Persistency: face.OnDemand, CongestionMarking: cfg.CongestionMarking,
		MarkingInterval: 100 * time.Millisecond, CongestionThreshold: 64 << 10}
	d.udp.Defaults, d.ether.Defaults, d.streams.Defaults = defaults, defaults, defaults
	d.udp.MTU, d.udp.IdleTimeout, d.ether.IdleTimeout = cfg.UDP.MTU, cfg.UDP.IdleTimeout, cfg.Ethernet.IdleTimeout
	d.onDemand.Limit, d.streams.Connections.Limit = cfg.MaxOnDemand, cfg.MaxConnections
	d.web.handler.Origins.Store(new(cfg.WebSocket.Origins))
	var files unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &files) == nil && files.Cur < 1<<30 {
		d.streams.Connections.Limit = min(cfg.MaxConnections, max(int(files.Cur)-spareDescriptors-4*len(d.loops), 2))
	}
}

func sharedLink(adHoc bool) face.LinkType {
	if adHoc {
		return face.AdHoc
	}
	return face.MultiAccess
}

func (d *Daemon) listenIP() error {
	for _, at := range d.config.Faces.UDP.Listen {
		channel, err := d.udp.Listen(at.AddrPort)
		if err == nil {
			d.channels = append(d.channels, channel)
		} else if err = d.listenFailure("UDP", at.AddrPort, err); err != nil {
			return err
		}
	}
	for _, at := range d.config.Faces.TCP.Listen {
		listener, err := d.streams.ListenTCP(at.AddrPort)
		if err == nil {
			d.listeners = append(d.listeners, listener)
		} else if err = d.listenFailure("TCP", at.AddrPort, err); err != nil {
			return err
		}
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
	group, err := user.LookupGroup(name)
	if err != nil {
		return -1, cfg.Source.Errorf("management.group", "there is no group %q; create it with groupadd", name)
	}
	return strconv.Atoi(group.Gid)
}
