package daemon

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/stream"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/plane"
)

const (
	connectTimeout = 3 * time.Second
	// A permanent face tries again after a pause that doubles between these.
	firstRetry, lastRetry = 100 * time.Millisecond, 10 * time.Second
)

func findByRemote(c plane.Exclusive, uri string) *face.Face {
	for _, f := range c.Faces() {
		if f.RemoteURI == uri {
			return f
		}
	}
	return nil
}

func (d *Daemon) connectTCP(c plane.Exclusive, to netip.AddrPort, options face.Options, evenIfDown bool, done mgmt.FaceResult) {
	uri := face.IPURI("tcp", to)
	if f := findByRemote(c, uri); f != nil {
		done(c, f, true, nil)
		return
	}
	f := stream.NewTCPFace(to, options)
	f.Local = d.streams.IsLocal(to.Addr())
	conn := d.streams.Open(f)
	if evenIfDown {
		f.Faults = face.Disconnected
		c.AddFace(f)
		d.redial(conn, to, firstRetry)
		done(c, f, false, nil)
		return
	}
	d.dial(to, func(c plane.Exclusive, fd int, err error) {
		if other := findByRemote(c, uri); other != nil && err == nil {
			_ = unix.Close(fd)
			done(c, other, true, nil)
			return
		}
		if err == nil {
			err = conn.AttachTCP(fd)
		}
		if err != nil {
			done(c, nil, false, fmt.Errorf("%w: %w", mgmt.ErrUnreachable, err))
			return
		}
		c.AddFace(f)
		done(c, f, false, nil)
	})
}

// dial connects away from the workers, and hands the socket to done on the control plane.
func (d *Daemon) dial(to netip.AddrPort, done func(c plane.Exclusive, fd int, err error)) {
	d.goroutines.Go(func() {
		fd := -1
		conn, err := (&net.Dialer{Timeout: connectTimeout}).DialContext(d.ctx, "tcp", to.String())
		if err == nil {
			fd, err = detach(conn.(*net.TCPConn))
		}
		d.exclusive(func(c plane.Exclusive) { done(c, fd, err) })
	})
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

func (d *Daemon) reconnect(c plane.Exclusive, conn *stream.Conn) {
	_, address, _ := strings.Cut(conn.Face.RemoteURI, "://")
	c.After(firstRetry, func(plane.Exclusive) { d.redial(conn, netip.MustParseAddrPort(address), firstRetry) })
}

func (d *Daemon) redial(conn *stream.Conn, to netip.AddrPort, pause time.Duration) {
	d.dial(to, func(c plane.Exclusive, fd int, err error) {
		switch closed := conn.Face.Faults&face.Closed != 0; {
		case closed && err == nil:
			_ = unix.Close(fd)
		case closed:
		case err == nil && conn.AttachTCP(fd) == nil:
			c.SetFault(conn.Face, face.Disconnected, false)
		default:
			c.After(pause, func(plane.Exclusive) { d.redial(conn, to, min(2*pause, lastRetry)) })
		}
	})
}
