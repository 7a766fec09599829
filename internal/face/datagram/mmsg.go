// Package datagram reads and writes datagram sockets in batches, for the UDP
// and Ethernet transports. Each worker has one Inbox and one Outbox.
package datagram

import (
	"unsafe" // x/sys has no recvmmsg, sendmmsg or SO_MEMINFO

	"golang.org/x/sys/unix"
)

type mmsghdr struct {
	unix.Msghdr
	size uint32
	_    uint32
}

// The calls never block, so the Go scheduler need not hear of them.

func recvmmsg(fd int, messages []mmsghdr, flags uintptr) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(fd), uintptr(unsafe.Pointer(&messages[0])),
		uintptr(len(messages)), unix.MSG_DONTWAIT|flags, 0, 0)
	return int(n), errno
}

func sendmmsg(fd int, messages []mmsghdr) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&messages[0])),
		uintptr(len(messages)), unix.MSG_DONTWAIT, 0, 0)
	return int(n), errno
}

// Overflows returns how many datagrams the kernel has dropped because the socket's buffer was full.
func Overflows(fd int) uint32 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_, _, _ = unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	return info[unix.SK_MEMINFO_DROPS]
}

func queuedBytes(socket int) int {
	var size int32
	_, _, _ = unix.RawSyscall(unix.SYS_IOCTL, uintptr(socket), unix.SIOCOUTQ, uintptr(unsafe.Pointer(&size)))
	return int(size)
}
