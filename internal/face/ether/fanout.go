package ether

import (
	"errors"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face/poll"
)

// Places in a fanout group.
const (
	toSocket = 0
	toRing   = 1
)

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
		err = poll.SetProgram(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, filter(index, s.Mark))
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
	return poll.SetProgram(fd, unix.SOL_PACKET, unix.PACKET_FANOUT_DATA, constant(place)) == nil
}
