package face

import (
	"encoding/binary"

	"ndnfwd/internal/base/quota"
)

// Holdings is what a face holds of the engine's tables.
type Holdings struct {
	Pending quota.Holder // of the PIT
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

// Number is a number that tells senders apart as OwnerOf does.
func (e Endpoint) Number() uint64 {
	var word [8]byte
	station := e.station()
	copy(word[:], station[:])
	return binary.LittleEndian.Uint64(word[:])
}
