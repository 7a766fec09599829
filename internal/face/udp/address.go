package udp

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
)

// address is a raw sockaddr_in or sockaddr_in6, so that a received one is a map key as it is.
type address [unix.SizeofSockaddrInet6]byte

func addressOf(at netip.AddrPort) (a address) {
	binary.BigEndian.PutUint16(a[2:], at.Port())
	if at.Addr().Is4() {
		binary.NativeEndian.PutUint16(a[:], unix.AF_INET)
		copy(a[4:], at.Addr().AsSlice())
	} else {
		binary.NativeEndian.PutUint16(a[:], unix.AF_INET6)
		copy(a[8:], at.Addr().AsSlice())
		if at.Addr().IsLinkLocalUnicast() || at.Addr().IsMulticast() {
			binary.NativeEndian.PutUint32(a[24:], poll.ZoneIndex(at.Addr()))
		}
	}
	return a
}

func receivedAddress(raw []byte) (a address) {
	copy(a[:], raw)
	if len(raw) == unix.SizeofSockaddrInet6 {
		clear(a[4:8]) // the flow label
	}
	return a
}

// addrPort has no zone.
func (a *address) addrPort() netip.AddrPort {
	port := binary.BigEndian.Uint16(a[2:])
	if binary.NativeEndian.Uint16(a[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(a[4:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(a[8:])), port)
}

func (a *address) zoned() netip.AddrPort {
	at := a.addrPort()
	return netip.AddrPortFrom(at.Addr().WithZone(poll.ZoneName(binary.NativeEndian.Uint32(a[24:]))), at.Port())
}

// endpoint is a local address, and the interface that a link-local one belongs to.
type endpoint struct {
	ip    netip.Addr
	index uint32
}

// arrival returns where a datagram was sent to, if its control messages say so and it can be a source.
func arrival(control []byte) (at endpoint) {
	if info := datagram.FindControl(control, unix.IPPROTO_IP, unix.IP_PKTINFO); len(info) == unix.SizeofInet4Pktinfo {
		at.ip = netip.AddrFrom4([4]byte(info[4:]))
	} else if info := datagram.FindControl(control, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO); len(info) == unix.SizeofInet6Pktinfo && info[0] != 0xff {
		at.ip = netip.AddrFrom16([16]byte(info))
		if at.ip.IsLinkLocalUnicast() {
			at.index = binary.NativeEndian.Uint32(info[16:])
		}
	}
	return at
}

// control returns the control message that sends from an endpoint. The routing table chooses what it leaves zero.
func (e endpoint) control() []byte {
	index := binary.NativeEndian.AppendUint32(nil, e.index)
	if e.ip.Is4() {
		return datagram.AppendControl(nil, unix.IPPROTO_IP, unix.IP_PKTINFO, slices.Concat(index, e.ip.AsSlice(), make([]byte, 4)))
	}
	return datagram.AppendControl(nil, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, slices.Concat(e.ip.AsSlice(), index))
}
