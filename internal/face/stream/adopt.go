package stream

import (
	"net"
	"os"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// adoptedPlaces is what such a connection counts for: it has three descriptors, and about three times the memory.
const adoptedPlaces = 3

// Seating returns a listener for connections that are to be adopted. Each has a seat from
// its first byte, since a handshake holds memory and a descriptor. One that finds no room is closed at once.
func (c *Connections) Seating(inner net.Listener, refused func()) net.Listener {
	return seatingListener{inner, c, refused}
}

type seatingListener struct {
	net.Listener
	connections *Connections
	refused     func()
}

func (l seatingListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		remote := conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr()
		if seat, admitted := l.connections.Admit(&face.Face{Owner: quota.Host(remote), Local: remote.IsLoopback()}, adoptedPlaces); admitted {
			return &seatedConn{conn, seat}, nil
		}
		conn.Close()
		l.refused()
	}
}

type seatedConn struct {
	net.Conn
	seat Seat
}

func (c *seatedConn) Close() error {
	c.seat.Release()
	return c.Conn.Close()
}

// Adopt opens a face for a connection that came through Seating and that goroutines serve,
// such as a WebSocket. The face is one end of a socket pair, and so has the queue and congestion
// marking of any accepted connection. Adopt returns the other end, or nil if descriptors are lacking.
func (s *System) Adopt(c plane.Exclusive, f *face.Face) *os.File {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	f.Options = s.Defaults
	s.openAccepted(c, f, pair[0], Seat{})
	if f.ID == 0 {
		_ = unix.Close(pair[1])
		return nil
	}
	return os.NewFile(uintptr(pair[1]), f.RemoteURI)
}
