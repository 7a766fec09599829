package daemon

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/ether"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

// retryInterfaces is the pause after a failure to list the interfaces or to open one.
const retryInterfaces = time.Second

// watchInterfaces keeps the Ethernet and multicast faces in step with the
// host. Any netlink message causes a fresh listing, so none can be missed.
func (d *Daemon) watchInterfaces() error {
	cfg := &d.config.Faces
	if cfg.Ethernet.Enabled {
		if err := ether.Permitted(); err != nil {
			cfg.Ethernet.Enabled = false
			d.Log.Warn("Ethernet is off; to use it, run as root or grant the capability: setcap cap_net_raw+ep fwd", zap.Error(err))
		}
	}
	if !cfg.Ethernet.Enabled && !cfg.UDP.Multicast.Enabled {
		return nil
	}
	changes, err := subscribeToInterfaces()
	if err != nil {
		return fmt.Errorf("cannot watch the network interfaces: %w", err)
	}
	context.AfterFunc(d.ctx, func() { _ = changes.Close() })
	failure := d.syncInterfaces(nil)
	d.goroutines.Go(func() {
		for message := make([]byte, 1); ; {
			var deadline time.Time
			if failure != nil {
				deadline = time.Now().Add(retryInterfaces)
			}
			_ = changes.SetReadDeadline(deadline)
			_, _ = changes.Read(message) // an overflow is news too
			if d.ctx.Err() != nil {
				return
			}
			drain(changes)
			failure = d.syncInterfaces(failure)
		}
	})
	return nil
}

func subscribeToInterfaces() (*os.File, error) {
	fd, err := poll.Socket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	groups := uint32(unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR)
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), "netlink"), nil
}

// drain discards the messages that wait, since one listing answers them all.
func drain(changes *os.File) {
	if raw, err := changes.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			for message := make([]byte, 1); err == nil; {
				_, err = unix.Read(int(fd), message)
			}
		})
	}
}

// syncInterfaces returns its failure, which it logs unless it is the same as the last.
func (d *Daemon) syncInterfaces(last error) error {
	d.interfacesLock.Lock() // an older listing must not follow a newer one
	defer d.interfacesLock.Unlock()
	devices, err := listInterfaces()
	if err == nil {
		d.exclusive(func(c plane.Exclusive) { err = errors.Join(d.syncPorts(c, devices), d.syncGroups(c, devices)) })
	}
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) && (last == nil || last.Error() != err.Error()) {
		d.Log.Warn("cannot follow the network interfaces; trying again", zap.Error(err))
	}
	return err
}

func listInterfaces() (devices []face.Interface, err error) {
	var links []netlink.Link
	var addresses []netlink.Addr
	for try := 0; try == 0 || try < 5 && errors.Is(err, netlink.ErrDumpInterrupted); try++ {
		links, err = netlink.LinkList()
		if err == nil {
			addresses, err = netlink.AddrList(nil, netlink.FAMILY_ALL)
		}
	}
	for _, link := range links {
		a := link.Attrs()
		if a.Flags&net.FlagLoopback != 0 || a.Slave != nil && a.Slave.SlaveType() == "bond" || isBridgePort(a, links) {
			continue // its frames belong to the interface above it
		}
		const running = unix.IFF_UP | unix.IFF_LOWER_UP
		device := face.Interface{Name: a.Name, Index: a.Index, MTU: a.MTU, Running: a.RawFlags&running == running,
			Multicast: a.Flags&net.FlagMulticast != 0, Ethernet: a.EncapType == "ether" && len(a.HardwareAddr) == 6}
		copy(device.MAC[:], a.HardwareAddr)
		for _, address := range addresses {
			if ip, ok := netip.AddrFromSlice(address.IP); ok && address.LinkIndex == a.Index && address.Flags&unix.IFA_F_TENTATIVE == 0 {
				device.Addresses = append(device.Addresses, ip.Unmap())
			}
		}
		devices = append(devices, device)
	}
	return devices, err
}

func isBridgePort(a *netlink.LinkAttrs, links []netlink.Link) bool {
	return a.MasterIndex != 0 &&
		slices.ContainsFunc(links, func(l netlink.Link) bool { return l.Attrs().Index == a.MasterIndex && l.Type() == "bridge" })
}

func (d *Daemon) syncPorts(c plane.Exclusive, devices []face.Interface) (err error) {
	cfg, present := &d.config.Faces.Ethernet, map[string]bool{}
	for _, device := range devices {
		if !cfg.Enabled || !device.Ethernet || !cfg.Allows(device) {
			continue
		}
		present[device.Name] = true
		if d.ports[device.Name] == nil {
			d.ports[device.Name] = d.ether.NewPort()
		}
		if failure := d.ports[device.Name].Update(c, device); failure != nil {
			err = fmt.Errorf("%s: %w", device.Name, failure)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(d.ports)) {
		if port := d.ports[name]; !present[name] {
			port.Detach(c)
			if port.Unused() {
				d.lostOverflows += port.Overflows()
				delete(d.ports, name)
			}
		}
	}
	return err
}

type groupOnDevice struct {
	group netip.AddrPort
	index int
}

func (d *Daemon) syncGroups(c plane.Exclusive, devices []face.Interface) (err error) {
	cfg, present := &d.config.Faces.UDP.Multicast, map[groupOnDevice]bool{}
	for _, device := range devices {
		for _, group := range cfg.Groups {
			key := groupOnDevice{group.AddrPort, device.Index}
			f := d.groups[key]
			local := slices.IndexFunc(device.Addresses, func(a netip.Addr) bool { return a.Is4() == group.Addr().Is4() })
			if !cfg.Enabled || !device.Multicast || !cfg.Allows(device) || f == nil && local < 0 {
				continue
			}
			if f == nil {
				var failure error
				f, failure = d.udp.Join(c, key.group, device, device.Addresses[local], sharedLink(cfg.AdHoc))
				if failure != nil {
					err = fmt.Errorf("%s on %s: %w", key.group, device.Name, failure)
					continue
				}
			}
			d.groups[key], present[key] = f, true
			if f.Faults&face.Closed == 0 {
				c.SetFault(f, face.NoCarrier, !device.Running || local < 0)
			}
		}
	}
	for key, f := range d.groups {
		if !present[key] {
			c.CloseFace(f)
			delete(d.groups, key)
		}
	}
	return err
}
