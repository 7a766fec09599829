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
	Twin      int  // the index of a veth's other end, if that is in this network namespace
	Addresses []netip.Addr
}
