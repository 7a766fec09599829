package daemon

// The faces follow the host's network. Whatever may sleep in the kernel is done on the
// watcher's own goroutine, and the control plane is taken for one interface at a time.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/ether"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/face/udp"
	"ndnfwd/internal/plane"
)

const (
	// retryInterfaces is the pause after a failure to list the interfaces or to open one.
	retryInterfaces = time.Second
	// restAfterRoutes bounds the work on a router whose routes change all the time.
	restAfterRoutes = 100 * time.Millisecond
	facesPerStep    = 16
)

// networkView is what the faces were last brought in line with. interfacesLock guards it.
type networkView struct {
	attached    map[string]face.Interface // the Ethernet ports that have a socket
	groups      map[groupOnDevice]*joinedGroup
	interfaceOf map[netip.Addr]int // by address
	running     map[int]bool       // by index
}

func (d *Daemon) watchInterfaces() error {
	cfg := &d.config.Faces
	if cfg.Ethernet.Enabled {
		if err := ether.Permitted(); err != nil {
			cfg.Ethernet.Enabled = false
			d.Log.Warn("Ethernet is off; to use it, run as root or grant the capability: setcap cap_net_raw+ep fwd", zap.Error(err))
		}
	}
	news, err := subscribeToNetwork()
	if err != nil && (cfg.Ethernet.Enabled || cfg.UDP.Multicast.Enabled) {
		return fmt.Errorf("cannot watch the network interfaces: %w", err)
	} else if err != nil {
		d.Log.Warn("cannot watch the network, so a face follows a change only once it fails", zap.Error(err))
		return nil
	}
	context.AfterFunc(d.ctx, func() { _ = news.Close() })
	failure := d.syncInterfaces(nil)
	d.goroutines.Go(func() { d.followNetwork(news, failure) })
	return nil
}

func (d *Daemon) followNetwork(news networkNews, failure error) {
	for {
		var deadline time.Time
		if failure != nil {
			deadline = time.Now().Add(retryInterfaces)
		}
		interfaces := news.wait(deadline)
		if d.ctx.Err() != nil {
			return
		}
		if interfaces || failure != nil {
			failure = d.syncInterfaces(failure)
		}
		start := time.Now()
		d.followRoutes()
		if !interfaces {
			time.Sleep(min(restAfterRoutes+4*time.Since(start), time.Second))
		}
	}
}

// followRoutes lets each IP face that someone asked for look at its way again.
func (d *Daemon) followRoutes() {
	d.interfacesLock.Lock()
	defer d.interfacesLock.Unlock()
	var kept []*face.Face
	d.exclusive(func(c plane.Exclusive) {
		for _, f := range c.Faces() {
			if _, isUDP := f.Transport.(*udp.Peer); f.Persistency != face.OnDemand && (isUDP || d.dialled[f] != nil) {
				kept = append(kept, f)
			}
		}
	})
	for step := range slices.Chunk(kept, facesPerStep) {
		d.exclusive(func(c plane.Exclusive) {
			for _, f := range step {
				if peer, isUDP := f.Transport.(*udp.Peer); isUDP {
					peer.Follow(c)
				} else if line := d.dialled[f]; line != nil {
					d.followUplink(c, line, d.network.interfaceOf)
				}
			}
		})
	}
}

// syncInterfaces lists the interfaces afresh, so that no change can be missed.
// It returns its failure, which it logs unless it is the same as the last.
func (d *Daemon) syncInterfaces(last error) error {
	d.interfacesLock.Lock() // an older listing must not follow a newer one
	defer d.interfacesLock.Unlock()
	devices, err := listInterfaces()
	if err == nil {
		d.followCarriers(devices)
		var cfg config.Faces
		d.exclusive(func(plane.Exclusive) { cfg = d.config.Faces })
		err = errors.Join(d.syncPorts(&cfg.Ethernet, devices), d.syncGroups(&cfg.UDP.Multicast, devices))
		d.network.interfaceOf = map[netip.Addr]int{}
		for _, device := range devices {
			for _, address := range device.Addresses {
				d.network.interfaceOf[address] = device.Index
			}
		}
	}
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) && (last == nil || last.Error() != err.Error()) {
		d.Log.Warn("cannot follow the network interfaces; trying again", zap.Error(err))
	}
	return err
}

// chosenPorts returns the interfaces that are to have a port, as the ports are to see them.
func chosenPorts(cfg *config.Ethernet, devices []face.Interface) (chosen []face.Interface) {
	twinOf := map[int]int{}
	for _, device := range devices {
		if cfg.Enabled && device.Ethernet && cfg.Allows(device) {
			device.Multicast = device.Multicast && cfg.MulticastOn.Allows(device)
			device.Addresses = nil
			chosen, twinOf[device.Index] = append(chosen, device), device.Twin
		}
	}
	for i, device := range chosen {
		if twinOf[device.Twin] != device.Index {
			chosen[i].Twin = 0
		}
	}
	return chosen
}

func (d *Daemon) syncPorts(cfg *config.Ethernet, devices []face.Interface) (err error) {
	chosen, indexOf, attached := chosenPorts(cfg, devices), map[string]int{}, d.network.attached
	for _, device := range chosen {
		indexOf[device.Name] = device.Index
	}
	for _, name := range slices.Sorted(maps.Keys(attached)) {
		if indexOf[name] != attached[name].Index {
			delete(attached, name)
			d.exclusive(func(c plane.Exclusive) { d.ports[name].Detach(c, absence(name)) })
		}
	}
	for _, device := range chosen {
		old, isAttached := attached[device.Name]
		if !isAttached {
			if failure := d.attachPort(device); failure != nil {
				err = fmt.Errorf("%s: %w", device.Name, failure)
				continue
			}
		} else if !reflect.DeepEqual(old, device) {
			d.exclusive(func(c plane.Exclusive) { d.ports[device.Name].Update(c, device) })
		}
		attached[device.Name] = device
	}
	d.exclusive(func(c plane.Exclusive) {
		for name, port := range d.ports {
			if port.Unused() {
				d.lostOverflows += port.Overflows()
				delete(d.ports, name)
			} else if indexOf[name] == 0 {
				port.Detach(c, absence(name))
			}
		}
	})
	return err
}

func (d *Daemon) attachPort(device face.Interface) error {
	fd, err := d.ether.Open(device.Index)
	d.exclusive(func(c plane.Exclusive) {
		if d.ports[device.Name] == nil {
			d.ports[device.Name] = d.ether.NewPort(device.Name)
		}
		port := d.ports[device.Name]
		if err == nil {
			err = port.Attach(fd, device)
		}
		if err == nil {
			port.Update(c, device)
		} else {
			port.Detach(c, fmt.Sprintf("cannot open %s: %v", device.Name, err))
		}
	})
	return err
}

// absence says why an interface has no port.
func absence(name string) string {
	if _, err := poll.InterfaceIndex(name); err != nil {
		return err.Error()
	}
	return name + " is not Ethernet, is part of a bridge or a bond, or is left out by faces.ethernet"
}
