// Package quic is the transport for encrypted links: quic:// between
// forwarders, and WebTransport for web pages. Both carry frames in QUIC datagrams.
//
// Unlike the other transports it runs on goroutines, as its library does. Each
// link has one that receives, and hands datagrams to a worker's intake; and one
// that sends what the workers have queued.
package quic

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	quicgo "github.com/quic-go/quic-go"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	// packetSize fits IPv6's least MTU, so a link works on any path that it may move to.
	packetSize = 1232
	// MTU is what a packet leaves for frames, with the longest headers of QUIC and WebTransport.
	MTU = 1180

	// keepAlive also holds a NAT's mapping, and tells the listener of a dialler's new address.
	keepAlive   = 5 * time.Second
	idleTimeout = 30 * time.Second
	// patience is for a handshake and its proofs, on a slow and lossy link.
	patience = 15 * time.Second
)

// Limits bound what all links hold together.
type Limits struct {
	Connections int // accepted ones, handshakes included
	QueueBytes  int // waiting to be sent
}

// System is what all QUIC faces share.
type System struct {
	// Exclusive runs a task on the control plane, and waits for it.
	Exclusive func(plane.Task)
	// Go starts a goroutine that the daemon waits for before it closes.
	Go       func(func())
	Defaults face.Options // of accepted faces

	intakes []*intake
	next    int // the intake for the next link; the control plane's

	lock        sync.Mutex
	connections quota.Quota
	unproved    []*place // oldest first
	queues      quota.Quota
}

// SetLimits must come before any link.
func (s *System) SetLimits(limits Limits) {
	s.connections.Limit.Entries = limits.Connections
	s.queues.Limit = quota.Amount{Entries: limits.QueueBytes, Bytes: limits.QueueBytes}
}

// Start gives each worker that has none an intake. Call it on the control plane, before a link can come.
func (s *System) Start(loops poll.Loops) error {
	for _, loop := range loops[len(s.intakes):] {
		in, err := newIntake(loop)
		if err != nil {
			return err
		}
		s.intakes = append(s.intakes, in)
	}
	return nil
}

// Report implements plane.Reporter.
func (s *System) Report(_ plane.Exclusive, r *plane.Report) {
	s.lock.Lock()
	defer s.lock.Unlock()
	r.Table("quic_connections", table.UsageOf(&s.connections))
	r.Table("quic_send_queues", table.UsageOf(&s.queues))
}

func settings() *quicgo.Config {
	const streamWindow = 64 << 10 // streams carry only proofs and HTTP headers
	return &quicgo.Config{
		EnableDatagrams: true, InitialPacketSize: packetSize, DisablePathMTUDiscovery: true,
		KeepAlivePeriod: keepAlive, MaxIdleTimeout: idleTimeout, HandshakeIdleTimeout: patience / 2,
		InitialStreamReceiveWindow: streamWindow, MaxStreamReceiveWindow: streamWindow,
		InitialConnectionReceiveWindow: streamWindow, MaxConnectionReceiveWindow: streamWindow,
		MaxIncomingStreams: 1, MaxIncomingUniStreams: -1,
	}
}

// socket takes the lack of a route or an address for loss. The library would
// end its connection, which is to outlast a change of network.
type socket struct{ *net.UDPConn }

func (s socket) WriteMsgUDP(b, control []byte, to *net.UDPAddr) (n, controlSize int, err error) {
	n, controlSize, err = s.UDPConn.WriteMsgUDP(b, control, to)
	passing := []syscall.Errno{syscall.ENETUNREACH, syscall.EHOSTUNREACH, syscall.ENETDOWN, syscall.EADDRNOTAVAIL, syscall.ENOBUFS, syscall.EPERM}
	if errno, ok := errors.AsType[syscall.Errno](err); ok && slices.Contains(passing, errno) {
		return len(b), len(control), nil
	}
	return n, controlSize, err
}

// openSocket binds to an address and, unless it is empty, an interface.
func openSocket(ctx context.Context, local netip.AddrPort, device string) (socket, error) {
	network := "udp6"
	if local.Addr().Is4() {
		network = "udp4"
	}
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		errControl := raw.Control(func(fd uintptr) { err = poll.BindToDevice(int(fd), device) })
		return errors.Join(errControl, err)
	}}
	conn, err := config.ListenPacket(ctx, network, local.String())
	if err != nil {
		return socket{}, err
	}
	return socket{conn.(*net.UDPConn)}, nil
}

func addressOf(address net.Addr) netip.AddrPort {
	at := address.(*net.UDPAddr).AddrPort()
	return netip.AddrPortFrom(at.Addr().Unmap(), at.Port())
}
