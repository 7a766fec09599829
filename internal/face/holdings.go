package face

import (
	"sync/atomic"

	"ndnfwd/internal/base/quota"
)

// Holdings is what a face holds of the engine's tables.
type Holdings struct {
	// What the face's Interests hold of the PIT.
	PendingEntries, PendingBytes atomic.Int64
}

// OwnerOf returns who is charged for a frame: the face's owner, or on a multi-access face the sender within it.
func (f *Face) OwnerOf(from Endpoint) quota.Owner {
	if f.LinkType == PointToPoint {
		return f.Owner
	}
	owner := f.Owner.Peer(from.station())
	return owner.As(min(owner.Standing, quota.Ordinary)) // anyone can send to a configured group
}

// station is a MAC address, or the end of an IP address.
func (e Endpoint) station() [6]byte {
	if !e.IP.IsValid() {
		return e.MAC
	}
	octets := e.IP.Addr().As16()
	return [6]byte(octets[10:])
}
