package forwardbench

import (
	"encoding/binary"
	"errors"
	"math"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
)

const (
	subjectPort  = 6363
	consumerPort = 7001
	producerPort = 7002
	socketBuffer = 16 << 20
)

// end is a socket and the one peer that it sends to.
type end struct {
	fd     int
	to     *datagram.Destination
	header []byte // of an Ethernet frame; nil for UDP
}

// openEnds opens the consumer's and the producer's sockets.
func openEnds(w Workload) (consumer, producer end, err error) {
	if w.Link == Ether {
		return layWires()
	}
	listen := loopback(consumerPort)
	if w.Faces > 1 {
		listen = netip.AddrPortFrom(netip.IPv4Unspecified(), consumerPort)
	}
	consumer, consumerErr := openUDP(listen, loopback(subjectPort), w.Offload)
	producer, producerErr := openUDP(loopback(producerPort), loopback(subjectPort), w.Offload)
	return consumer, producer, errors.Join(consumerErr, producerErr)
}

func loopback(port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), port)
}

// consumerAddress is the consumer's address on face i.
func consumerAddress(i int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, byte(i >> 8), byte(i), 1}), consumerPort)
}

// fromAddresses returns ends on the same socket that send from so many addresses.
func (e end) fromAddresses(count int) []end {
	if count <= 1 {
		return []end{e}
	}
	ends := make([]end, count)
	for i := range ends {
		to := &datagram.Destination{Shared: e.to.Shared, Address: e.to.Address, MinSize: e.to.MinSize}
		ends[i] = (end{fd: e.fd, to: to, header: slices.Clone(e.header)})
		if e.header != nil {
			binary.BigEndian.PutUint16(ends[i].header[sourceMACAt+2:], uint16(i))
		} else {
			var info [unix.SizeofInet4Pktinfo]byte
			copy(info[4:], consumerAddress(i).Addr().AsSlice())
			to.Source = datagram.AppendControl(nil, unix.IPPROTO_IP, unix.IP_PKTINFO, info[:])
		}
	}
	return ends
}

func openUDP(local, peer netip.AddrPort, offload bool) (end, error) {
	fd, err := poll.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return end{}, err
	}
	poll.GrowBuffers(fd, socketBuffer)
	if offload {
		poll.Tune(fd, unix.SOL_UDP, unix.UDP_GRO, 1)
	}
	return udpEnd(fd, peer, offload), unix.Bind(fd, poll.Sockaddr(local))
}

func udpEnd(fd int, peer netip.AddrPort, offload bool) end {
	address := make([]byte, unix.SizeofSockaddrInet4)
	binary.NativeEndian.PutUint16(address, unix.AF_INET)
	binary.BigEndian.PutUint16(address[2:], peer.Port())
	copy(address[4:], peer.Addr().AsSlice())
	to := &datagram.Destination{Shared: []*datagram.Shared{datagram.Share(fd)}, Address: address}
	if offload {
		to.MaxSegment.Store(math.MaxUint16)
	}
	return end{fd: fd, to: to}
}

// batcher moves the frames of some ends in batches.
type batcher struct {
	in      *datagram.Inbox
	out     *datagram.Outbox
	sockets []unix.PollFd
}

func newBatcher(ends ...end) *batcher {
	// A frame that cannot be sent shows as a lost exchange.
	boxes := datagram.NewBoxes(1, 1, func(int, *face.Face, drop.Reason) {})
	b := &batcher{in: boxes.In[0], out: boxes.Out[0]}
	for _, e := range ends {
		boxes.Prepare(e.to)
		b.sockets = append(b.sockets, unix.PollFd{Fd: int32(e.fd), Events: unix.POLLIN})
	}
	b.sockets = slices.Compact(b.sockets)
	return b
}

// wait sleeps until a socket has input. The readable ones then have Revents.
func (b *batcher) wait(milliseconds int) { _, _ = unix.Poll(b.sockets, milliseconds) }

// read passes on each frame of one batch, without its Ethernet header.
func (b *batcher) read(from end, handle func(frame, sender []byte)) {
	for i := range b.in.Read(from.fd) {
		payload, sender, control := b.in.Message(i)
		payload = payload[min(len(from.header), len(payload)):]
		for frame := range slices.Chunk(payload, datagram.SegmentSize(payload, control)) {
			handle(frame, sender)
		}
	}
}

func (b *batcher) queue(on end, head, body []byte) { b.out.Add(on.to, on.header, head, body) }
