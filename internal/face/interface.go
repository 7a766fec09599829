package face

import "net/netip"

// Interface is the state of a network interface.
type Interface struct {
	Name      string
	Index     int
	MTU       int
	MAC       [6]byte
	Ethernet  bool
	Multicast bool
	Running   bool // up, with carrier
	Addresses []netip.Addr
}
