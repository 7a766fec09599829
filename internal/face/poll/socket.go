package poll

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

// Socket opens a socket that never blocks.
func Socket(domain, kind, protocol int) (int, error) {
	return unix.Socket(domain, kind|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, protocol)
}

// IPSocket opens a socket of an address's family, and of that family alone.
func IPSocket(like netip.Addr, kind int) (int, error) {
	if like.Is4() {
		return Socket(unix.AF_INET, kind, 0)
	}
	fd, err := Socket(unix.AF_INET6, kind, 0)
	if err == nil {
		Tune(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 1)
	}
	return fd, err
}

// Tune sets an option that the socket can work without, and reports whether it took.
func Tune(fd, level, option, value int) bool {
	return unix.SetsockoptInt(fd, level, option, value) == nil
}

// GrowBuffers asks for larger kernel buffers; without privileges, the system's maximum applies.
func GrowBuffers(fd, size int) {
	if !Tune(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) {
		Tune(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, size)
	}
	SetSendBuffer(fd, size)
}

// SetSendBuffer is GrowBuffers for sending alone.
func SetSendBuffer(fd, size int) {
	if !Tune(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, size) {
		Tune(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, size)
	}
}

// Sockaddr converts an address for bind.
func Sockaddr(at netip.AddrPort) unix.Sockaddr {
	if at.Addr().Is4() {
		return &unix.SockaddrInet4{Addr: at.Addr().As4(), Port: int(at.Port())}
	}
	return &unix.SockaddrInet6{Addr: at.Addr().As16(), Port: int(at.Port()), ZoneId: ZoneIndex(at.Addr())}
}

// AddrPort converts what getsockname or accept returned.
func AddrPort(address unix.Sockaddr) netip.AddrPort {
	switch a := address.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(a.Addr).WithZone(ZoneName(a.ZoneId)), uint16(a.Port))
	}
	return netip.AddrPort{}
}

// LocalAddr returns the address that a socket is bound to.
func LocalAddr(fd int) netip.AddrPort {
	address, _ := unix.Getsockname(fd)
	return AddrPort(address)
}

// SetProgram gives a socket a classic BPF program.
func SetProgram(fd, level, option int, program []unix.SockFilter) error {
	return unix.SetsockoptSockFprog(fd, level, option, &unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
}
