package quota

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"net/netip"
)

// Owner is the party that a limited thing is charged to. A face is not one,
// since faces are free to make. Owners can be compared, and hold no
// pointers. The zero Owner is unknown.
type Owner struct {
	// Standing is part of the identity: a configured neighbour does not answer
	// for strangers on its host.
	Standing Standing

	kind    kind
	address [6]byte  // on a link; zero for the link as a whole
	id      [24]byte // a number, an IP address or a name
}

type kind uint8

const (
	named kind = iota
	user
	host
	link
)

// Standing says how much of a table an owner can reach.
type Standing int8

// The standings, from least to most.
const (
	Provisional Standing = iota - 1 // has yet to prove itself, in a table that asks for proof
	Ordinary
	Neighbor // configured, made by a manager, or verified
	Manager  // may manage the forwarder, or is part of it
)

// User is a local user.
func User(uid uint32) Owner {
	o := Owner{kind: user}
	binary.BigEndian.PutUint32(o.id[:], uid)
	return o
}

// Host is an IP peer. A host can choose any address in its IPv6 /64. Link-local
// and loopback addresses are free to choose too, so they count as stations on a link.
func Host(address netip.Addr) Owner {
	address = address.Unmap()
	octets := address.As16()
	switch {
	case address == netip.IPv6Loopback():
		return Station("lo6", [6]byte(octets[10:]))
	case address.IsLoopback():
		return Station(loopbackLink(address), [6]byte(octets[10:]))
	case address.Is6() && address.IsLinkLocalUnicast():
		return Station(address.Zone(), [6]byte(octets[10:]))
	case address.Is6():
		clear(octets[8:])
	}
	o := Owner{kind: host}
	copy(o.id[:], octets[:])
	return o
}

// loopbackLink keeps the one IPv6 address apart from the millions that IPv4 has.
func loopbackLink(address netip.Addr) string {
	if address.Is6() {
		return "lo6"
	}
	return "lo"
}

// Link is everyone on a network interface, such as the peers of a multicast face.
func Link(name string) Owner { return Owner{kind: link, id: nameID(name)} }

// Station is one address on a link. Addresses are free to forge, so the link
// has one share, which its addresses divide.
func Station(linkName string, address [6]byte) Owner {
	return Owner{kind: link, id: nameID(linkName), address: address}
}

// Named is any other party, such as a key or a part of the forwarder.
func Named(name string) Owner { return Owner{id: nameID(name)} }

// nameID is a name itself, or the start of a long one and a digest of it all.
func nameID(name string) (id [24]byte) {
	if copy(id[:], name) < len(name) {
		digest := sha256.Sum256([]byte(name))
		id[11] = 0
		copy(id[12:], digest[:])
	}
	return id
}

// Peer returns one sender among those that a link's owner stands for.
func (o Owner) Peer(address [6]byte) Owner {
	o.address = address
	return o
}

// As returns the same party with another standing.
func (o Owner) As(standing Standing) Owner {
	o.Standing = standing
	return o
}

// Group returns the owner whose share o divides with others, or else o. A
// neighbour has a share of its own, whoever else is on its link.
func (o Owner) Group() Owner {
	if o.Standing < Neighbor {
		o.address = [6]byte{}
	}
	return o
}

func (o Owner) String() string {
	name, _, _ := bytes.Cut(o.id[:], []byte{0})
	ip := netip.AddrFrom16([16]byte(o.id[:])).Unmap()
	switch {
	case o.kind == user:
		return fmt.Sprint("user ", binary.BigEndian.Uint32(o.id[:]))
	case o.kind == host && ip.Is6():
		return fmt.Sprintf("hosts %s/64", ip)
	case o.kind == host:
		return fmt.Sprint("host ", ip)
	case o.address != [6]byte{}:
		return fmt.Sprintf("station %x on %s", o.address, name)
	case o.kind == link:
		return fmt.Sprintf("link %s", name)
	}
	return string(name)
}
