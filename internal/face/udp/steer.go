package udp

// The kernel's own choice among a port's sockets changes whenever one comes or goes.
// So a channel chooses for itself, and a peer's fragments and order stay with one worker.

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face/poll"
)

const mixer = 0x9e3779b1

// home returns the shared socket to which steer sends a peer's datagrams.
func (ch *Channel) home(remote netip.AddrPort) *reader {
	ip := remote.Addr().As16()
	hash := (binary.BigEndian.Uint32(ip[12:]) + uint32(remote.Port())) * mixer >> 16
	return ch.readers[int(hash)%len(ch.readers)]
}

func (ch *Channel) steer() {
	const ipHeader = 0xfff00000 // SKF_NET_OFF
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_ABS, K: ipHeader + 40}, // the source port
		{Code: unix.BPF_MISC | unix.BPF_TAX},
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: ipHeader + 20}, // the end of the source address
	}
	if ch.Local.Addr().Is4() {
		program = []unix.SockFilter{
			{Code: unix.BPF_LDX | unix.BPF_B | unix.BPF_MSH, K: ipHeader}, // the header's length
			{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_IND, K: ipHeader},
			{Code: unix.BPF_MISC | unix.BPF_TAX},
			{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: ipHeader + 12},
		}
	}
	program = append(program,
		unix.SockFilter{Code: unix.BPF_ALU | unix.BPF_ADD | unix.BPF_X},
		unix.SockFilter{Code: unix.BPF_ALU | unix.BPF_MUL | unix.BPF_K, K: mixer},
		unix.SockFilter{Code: unix.BPF_ALU | unix.BPF_RSH | unix.BPF_K, K: 16},
		unix.SockFilter{Code: unix.BPF_ALU | unix.BPF_MOD | unix.BPF_K, K: uint32(len(ch.readers))},
		unix.SockFilter{Code: unix.BPF_RET | unix.BPF_A})
	if len(ch.readers) > 1 {
		_ = poll.SetProgram(ch.readers[0].fd, unix.SOL_SOCKET, unix.SO_ATTACH_REUSEPORT_CBPF, program) // the kernel's choice will do
	}
}
