package dump

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"time"

	"github.com/google/gopacket/layers"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/face/poll"
)

// Live captures from the network.
type Live struct {
	// Idle, unless nil, is called before waiting for traffic.
	Idle func()

	file   *os.File
	fd     int
	buffer []byte
	names  map[int]string
}

// Listen captures on one interface, or on all for "any", until ctx ends.
func Listen(ctx context.Context, device string) (*Live, error) {
	index := 0
	if device != "any" {
		found, err := net.InterfaceByName(device)
		if err != nil {
			return nil, fmt.Errorf("there is no interface %q; see 'ip link'", device)
		}
		index = found.Index
	}
	fd, err := poll.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot capture: %w; run as root, or read a file with --read", err)
	}
	l := &Live{file: os.NewFile(uintptr(fd), "capture"), fd: fd, buffer: make([]byte, snapLength), names: map[int]string{}}
	poll.GrowBuffers(fd, 16<<20)
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: index}); err != nil {
		_ = l.file.Close()
		return nil, fmt.Errorf("cannot capture on %s: %w", device, err)
	}
	context.AfterFunc(ctx, func() { _ = l.file.SetReadDeadline(time.Now()) })
	return l, nil
}

// Next is a Source. Every capture is an Ethernet frame: one is made up for a link that has none.
func (l *Live) Next() (*Capture, error) {
	raw, err := l.file.SyscallConn()
	for err == nil {
		var size int
		var from unix.Sockaddr
		var failure error
		err = raw.Read(func(fd uintptr) bool {
			size, from, failure = unix.Recvfrom(int(fd), l.buffer, unix.MSG_TRUNC)
			empty := errors.Is(failure, unix.EAGAIN)
			if empty && l.Idle != nil {
				l.Idle()
			}
			return !empty
		})
		link, ok := from.(*unix.SockaddrLinklayer)
		if failure != nil || !ok || link.Hatype == unix.ARPHRD_LOOPBACK && link.Pkttype == unix.PACKET_OUTGOING {
			continue // the interface is down for now, or loopback shows the frame again as it arrives
		}
		var header []byte
		if link.Hatype != unix.ARPHRD_ETHER && link.Hatype != unix.ARPHRD_LOOPBACK {
			header = binary.NativeEndian.AppendUint16(make([]byte, 12), link.Protocol)
		}
		return &Capture{Time: time.Now(), Interface: l.name(link.Ifindex), Link: layers.LinkTypeEthernet,
			Data: slices.Concat(header, l.buffer[:min(size, snapLength)]), Length: len(header) + size}, nil
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = io.EOF
	}
	return nil, err
}

func (l *Live) name(index int) string {
	if l.names[index] == "" {
		l.names[index] = poll.ZoneName(uint32(index))
	}
	return l.names[index]
}

// Close ends the capture, and returns how many frames the kernel had no room for.
func (l *Live) Close() (missed uint32) {
	if stats, err := unix.GetsockoptTpacketStats(l.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
		missed = stats.Drops
	}
	_ = l.file.Close()
	return missed
}
