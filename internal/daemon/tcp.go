package daemon

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/face/stream"
	"ndnfwd/internal/plane"
)

// tcpDialer is the dialer of a TCP face.
type tcpDialer struct{ *stream.Conn }

func (d *Daemon) openTCP(f *face.Face) (dialer, error) { return tcpDialer{d.streams.Open(f)}, nil }

func (t tcpDialer) Dial(ctx context.Context, to netip.AddrPort, device string) (connection, error) {
	if to.Addr().Zone() != "" { // Go remembers an interface's old index
		to = netip.AddrPortFrom(to.Addr().WithZone(strconv.Itoa(int(poll.ZoneIndex(to.Addr())))), to.Port())
	}
	bind := func(_, _ string, raw syscall.RawConn) (err error) {
		controlErr := raw.Control(func(fd uintptr) { err = poll.BindToDevice(int(fd), device) })
		return errors.Join(controlErr, err)
	}
	conn, err := (&net.Dialer{KeepAlive: -1, Control: bind}).DialContext(ctx, "tcp", to.String())
	if refusal, ok := errors.AsType[*os.SyscallError](err); ok {
		return nil, refusal.Err
	} else if err != nil {
		return nil, err
	}
	fd, err := detach(conn.(*net.TCPConn))
	if err != nil {
		return nil, err
	}
	return tcpConnection{t.Conn, fd}, nil
}

// detach takes a connection's socket away from Go's own poller.
func detach(conn *net.TCPConn) (fd int, err error) {
	defer conn.Close()
	raw, err := conn.SyscallConn()
	if err != nil {
		return -1, err
	}
	controlErr := raw.Control(func(original uintptr) { fd, err = unix.FcntlInt(original, unix.F_DUPFD_CLOEXEC, 0) })
	return fd, errors.Join(controlErr, err)
}

type tcpConnection struct {
	conn *stream.Conn
	fd   int
}

func (t tcpConnection) LocalAddr() netip.AddrPort      { return poll.LocalAddr(t.fd) }
func (t tcpConnection) Attach(c plane.Exclusive) error { return t.conn.Attach(c, t.fd) }
func (t tcpConnection) Discard()                       { _ = unix.Close(t.fd) }
