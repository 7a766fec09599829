package ether

import (
	"encoding/binary"
	"fmt"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face/poll"
)

const socketBuffer = 4 << 20

// protocol is EtherType in network byte order.
func protocol() uint16 {
	return binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, EtherType))
}

// Permitted reports why this process cannot use raw Ethernet, if it cannot.
func Permitted() error {
	fd, err := poll.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
	if err == nil {
		poll.CloseLater(fd)
	}
	return err
}

// Open returns a socket for Attach. The kernel may sleep, so call it away from the workers.
// The socket has no protocol, and so hears nothing, until it is filtered and bound.
func (s *System) Open(index int) (int, error) {
	fd, err := poll.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
	if err != nil {
		return -1, err
	}
	poll.GrowBuffers(fd, socketBuffer)
	err = bind(fd, index, filter(index, s.Mark))
	if err == nil && s.Multicast {
		membership := unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_MULTICAST, Alen: uint16(len(s.Group))}
		copy(membership.Address[:], s.Group[:])
		err = unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &membership)
	}
	if err != nil {
		_ = unix.Close(fd)
		return -1, fmt.Errorf("packet socket: %w", err)
	}
	return fd, nil
}

func bind(fd, index int, program []unix.SockFilter) error {
	if err := poll.SetProgram(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, program); err != nil {
		return err
	}
	return unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: protocol(), Ifindex: index})
}

// filter keeps out, in the kernel, this daemon's own frames, frames for another
// host or an unknown VLAN, and frames that belong to a VLAN or bridge on top of the interface.
func filter(index int, mark uint32) []unix.SockFilter {
	const (
		load      = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		ifEqual   = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		ifGreater = unix.BPF_JMP | unix.BPF_JGT | unix.BPF_K
		result    = unix.BPF_RET | unix.BPF_K

		ancillary      = 0xfffff000 // SKF_AD_OFF
		packetType     = ancillary + 4
		interfaceIndex = ancillary + 8
		packetMark     = ancillary + 20
	)
	return []unix.SockFilter{
		{Code: load, K: packetMark},
		{Code: ifEqual, K: mark, Jt: 5},
		{Code: load, K: packetType},
		{Code: ifGreater, K: unix.PACKET_MULTICAST, Jt: 3},
		{Code: load, K: interfaceIndex},
		{Code: ifEqual, K: uint32(index), Jf: 1},
		{Code: result, K: 1 << 17},
		{Code: result, K: 0},
	}
}
