package quota

import (
	"net"
	"net/netip"
	"strconv"
)

// Owner is the party that a limited thing is charged to. A face is not one,
// since faces are free to make. Owners can be compared; the zero Owner is the
// forwarder's own, or unknown.
type Owner struct {
	// Standing is part of the identity: a configured neighbour does not answer
	// for strangers on its host.
	Standing Standing

	kind    kind
	address [6]byte // on a link; zero for the link as a whole
	number  uint32
	host    netip.Addr
	name    string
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
func User(uid uint32) Owner { return Owner{kind: user, number: uid} }

// Host is an IP peer. A host can choose any address in its IPv6 /64. Link-local
// addresses all share one, so they count as addresses on the link of their zone.
func Host(address netip.Addr) Owner {
	address = address.Unmap()
	if address.Is6() && address.IsLinkLocalUnicast() {
		bytes := address.As16()
		return Station(address.Zone(), [6]byte(bytes[10:]))
	}
	if subnet, err := address.WithZone("").Prefix(64); err == nil {
		address = subnet.Addr()
	}
	return Owner{kind: host, host: address}
}

// Link is everyone on a network interface, such as the peers of a multicast face.
func Link(name string) Owner { return Owner{kind: link, name: name} }

// Station is one address on a link. Addresses are free to forge, so the link
// has one share, which its addresses divide.
func Station(linkName string, address [6]byte) Owner {
	return Owner{kind: link, name: linkName, address: address}
}

// Named is any other party, such as a key or a part of the forwarder.
func Named(name string) Owner { return Owner{name: name} }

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
	switch {
	case o.kind == user:
		return "user " + strconv.FormatUint(uint64(o.number), 10)
	case o.kind == host && o.host.Is6() && !o.host.IsUnspecified():
		return "hosts " + o.host.String() + "/64"
	case o.kind == host:
		return "host " + o.host.String()
	case o.kind == link && o.address != [6]byte{}:
		return net.HardwareAddr(o.address[:]).String() + " on " + o.name
	case o.kind == link:
		return "link " + o.name
	}
	return o.name
}
