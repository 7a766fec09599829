package stream

import (
	"net/netip"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// Adopt opens a face for a connection that goroutines serve, such as a
// WebSocket. The face is one end of a socket pair, and so has the limits, queue
// and congestion marking of any accepted connection. Adopt returns the other
// end, or nil if there is no room for the face.
func (s *System) Adopt(c plane.Exclusive, f *face.Face) *os.File {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	f.Options = s.Defaults
	if f.Owner == (quota.Owner{}) {
		_, address, _ := strings.Cut(f.RemoteURI, "://")
		remote, _ := netip.ParseAddrPort(address)
		f.Owner = quota.Host(remote.Addr())
	}
	s.admit(c, f, pair[0])
	if f.ID == 0 {
		_ = unix.Close(pair[1])
		return nil
	}
	return os.NewFile(uintptr(pair[1]), f.RemoteURI)
}
