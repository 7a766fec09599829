package udp

import (
	"encoding/binary"
	"net/netip"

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

// appendSource appends the control message that sends from the address at which
// a datagram arrived. It leaves the choice of interface to the routing table.
func appendSource(b, control []byte) []byte {
	if info := datagram.FindControl(control, unix.IPPROTO_IP, unix.IP_PKTINFO); len(info) == unix.SizeofInet4Pktinfo {
		var source [unix.SizeofInet4Pktinfo]byte
		copy(source[4:8], info[4:8])
		return datagram.AppendControl(b, unix.IPPROTO_IP, unix.IP_PKTINFO, source[:])
	}
	if info := datagram.FindControl(control, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO); len(info) == unix.SizeofInet6Pktinfo && info[0] != 0xff {
		var source [unix.SizeofInet6Pktinfo]byte
		copy(source[:], info)
		if !netip.AddrFrom16([16]byte(info)).IsLinkLocalUnicast() {
			clear(source[16:])
		}
		return datagram.AppendControl(b, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, source[:])
	}
	return b
}

// sourceAddress returns the address in what appendSource made.
func sourceAddress(source []byte) netip.Addr {
	if info := datagram.FindControl(source, unix.IPPROTO_IP, unix.IP_PKTINFO); info != nil {
		return netip.AddrFrom4([4]byte(info[4:]))
	}
	return netip.AddrFrom16([16]byte(datagram.FindControl(source, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO)))
}
