package daemon

import (
	"net/netip"
	"strings"

	"github.com/vishvananda/netlink"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

// followCarriers spares BFD its timeout on the IP faces whose interface has just lost its carrier.
// The kernel keeps the routes of such an interface, so sending shows no error. A face that BFD
// does not watch stays up, so that its consumers outlast a short break.
func (d *Daemon) followCarriers(devices []face.Interface) {
	running, lost := map[int]bool{}, map[int]string{}
	for _, device := range devices {
		running[device.Index] = device.Running
		if d.network.running[device.Index] && !device.Running {
			lost[device.Index] = device.Name
		}
	}
	d.network.running = running
	if len(lost) == 0 {
		return
	}
	type way struct {
		face          *face.Face
		local, remote netip.Addr
	}
	var ways []way
	d.exclusive(func(plane.Exclusive) {
		for _, f := range d.node.BFD.Watched() {
			ways = append(ways, way{f, addressIn(f.LocalURI), addressIn(f.RemoteURI)})
		}
	})
	for _, w := range ways {
		index, holder := interfaceToward(w.remote, w.local), d.network.interfaceOf[w.local]
		// A face with another interface's address may be bound to that one.
		if lost[index] != "" && (holder == 0 || holder == index) {
			d.exclusive(func(c plane.Exclusive) { d.node.BFD.Cut(c, w.face, lost[index]+" has no carrier") })
		}
	}
}

// addressIn returns the IP address of a face's URI, or the zero address.
func addressIn(uri string) netip.Addr {
	_, authority, _ := strings.Cut(uri, "://")
	at, _ := netip.ParseAddrPort(authority)
	return at.Addr()
}

// interfaceToward returns the index of the interface by which the kernel sends to an address, or 0.
func interfaceToward(remote, local netip.Addr) int {
	if !remote.IsValid() {
		return 0
	}
	if remote.Zone() != "" {
		index, _ := poll.InterfaceIndex(remote.Zone())
		return int(index)
	}
	var options netlink.RouteGetOptions
	if local.IsValid() && !local.IsUnspecified() {
		options.SrcAddr = local.AsSlice()
	}
	routes, err := netlink.RouteGetWithOptions(remote.AsSlice(), &options)
	if err != nil || len(routes) == 0 {
		return 0
	}
	return routes[0].LinkIndex
}
