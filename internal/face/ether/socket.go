package ether

import (
	"encoding/binary"
	"errors"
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
		_ = unix.Close(fd)
	}
	return err
}

// open returns a socket for one interface. It has no protocol, and so hears
// nothing, until it is filtered and bound.
func (s *System) open(index int) (int, error) {
	fd, err := poll.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
	if err != nil {
		return -1, err
	}
	poll.GrowBuffers(fd, socketBuffer)
	poll.Tune(fd, unix.SOL_SOCKET, unix.SO_MARK, int(s.Mark))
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
	if err := setProgram(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, program); err != nil {
		return err
	}
	return unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: protocol(), Ifindex: index})
}

func setProgram(fd, level, option int, program []unix.SockFilter) error {
	return unix.SetsockoptSockFprog(fd, level, option, &unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
}

func constant(result uint32) []unix.SockFilter {
	return []unix.SockFilter{{Code: unix.BPF_RET | unix.BPF_K, K: result}}
}

// startGroup puts a socket in a new fanout group, which gives it every frame until
// it is steered. It returns what another socket needs to join, or 0.
func startGroup(fd int) int {
	const mode = unix.PACKET_FANOUT_CBPF << 16
	if !poll.Tune(fd, unix.SOL_PACKET, unix.PACKET_FANOUT, mode|unix.PACKET_FANOUT_FLAG_UNIQUEID<<16) {
		return 0
	}
	id, _ := unix.GetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_FANOUT)
	return mode | id&0xffff
}

// openRing returns a ring that has joined a group. It takes no frame before that, or both sockets would.
func (s *System) openRing(index, group int) (*ring, error) {
	if group == 0 {
		return nil, errors.New("the kernel has no packet fanout")
	}
	fd, err := poll.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
	if err != nil {
		return nil, err
	}
	poll.GrowBuffers(fd, socketBuffer)
	made, err := mapRing(fd)
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	if err = bind(fd, index, constant(0)); err == nil {
		err = unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_FANOUT, group)
	}
	if err == nil {
		err = setProgram(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, filter(index, s.Mark))
	}
	if err != nil {
		_ = unix.Close(fd)
		made.close()
		return nil, err
	}
	return made, nil
}

func duplicate(fd int) (int, error) { return unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0) }

// steerAndClose gives all frames of a descriptor's group to one of its sockets.
func steerAndClose(fd int, place uint32) (steered bool) {
	defer unix.Close(fd)
	return setProgram(fd, unix.SOL_PACKET, unix.PACKET_FANOUT_DATA, constant(place)) == nil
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
