package daemon

import (
	"fmt"
	"net/netip"
	"slices"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/udp"
	"ndnfwd/internal/plane"
)

type groupOnDevice struct {
	group  netip.AddrPort
	index  int
	device string
}

// joinedGroup is a UDP multicast face, and what it was last told of its interface.
type joinedGroup struct {
	*udp.Group
	local   netip.Addr
	problem string
}

func (d *Daemon) syncGroups(cfg *config.UDPMulticast, devices []face.Interface) (err error) {
	present := map[groupOnDevice]bool{}
	for _, device := range devices {
		if !cfg.Enabled || !device.Multicast || !cfg.Allows(device) {
			continue
		}
		for _, group := range cfg.Groups {
			key := groupOnDevice{group.AddrPort, device.Index, device.Name}
			present[key] = true
			if failure := d.syncGroup(key, device, sharedLink(cfg.AdHoc)); failure != nil {
				err = fmt.Errorf("%s on %s: %w", key.group, device.Name, failure)
			}
		}
	}
	for key, joined := range d.network.groups {
		if !present[key] {
			delete(d.network.groups, key)
			d.exclusive(func(c plane.Exclusive) { c.CloseFace(joined.Face) })
		}
	}
	return err
}

func (d *Daemon) syncGroup(key groupOnDevice, device face.Interface, linkType face.LinkType) (err error) {
	var local netip.Addr
	problem := device.Name + " has no address of the group's family"
	if i := slices.IndexFunc(device.Addresses, func(a netip.Addr) bool { return a.Is4() == key.group.Addr().Is4() }); i >= 0 {
		local, problem = device.Addresses[i], ""
	}
	if !device.Running {
		problem = device.Name + " is down, or has no carrier"
	}
	joined := d.network.groups[key]
	if joined == nil && local.IsValid() {
		joined = &joinedGroup{local: local}
		joined.Group, err = d.udp.OpenGroup(key.group, device)
		if err == nil {
			d.exclusive(func(c plane.Exclusive) { err = joined.Start(c, local, linkType) })
		}
		if err != nil {
			return err
		}
		d.network.groups[key] = joined
	}
	if joined == nil || joined.local == local && joined.problem == problem {
		return nil
	}
	joined.local, joined.problem = local, problem
	d.exclusive(func(c plane.Exclusive) {
		if local.IsValid() {
			joined.SetLocal(local)
		}
		plane.SetProblem(c, joined.Face, face.NoCarrier, problem)
	})
	return nil
}
