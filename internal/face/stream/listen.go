package stream

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

const (
	acceptBatch = 32
	unixBuffer  = 1 << 20
)

// Listener accepts connections.
type Listener struct {
	URI string
	// ManagerGroup may manage the daemon, beside root and its own user; -1 for none.
	ManagerGroup int

	system *System
	fd     int
	spare  int         // given up to turn a peer away when no descriptor is left
	path   string      // of a Unix socket
	file   fs.FileInfo // to tell it from a successor's
}

// ErrInUse is returned for a Unix socket at which another daemon answers.
var ErrInUse = errors.New("another forwarder is running there")

// ListenUnix listens at a path, replacing a socket file that nobody answers at.
func (s *System) ListenUnix(path string) (*Listener, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if len(path) >= len(unix.RawSockaddrUnix{}.Path) {
		return nil, errors.New("the path is too long for a socket")
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	fd, err := poll.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return nil, err
	}
	l, err := s.listen(fd, &unix.SockaddrUnix{Name: path})
	if err != nil {
		return nil, err
	}
	l.URI, l.path = "unix://"+path, path
	l.file, _ = os.Lstat(path)
	// Anyone may connect; what they may do follows from their credentials.
	return l, os.Chmod(path, 0o666)
}

func removeStale(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if info.Mode().Type() != fs.ModeSocket {
		return errors.New("a file that is not a socket is in the way")
	}
	if err := knock(path); !errors.Is(err, unix.ECONNREFUSED) {
		return err
	}
	return os.Remove(path)
}

// Answers reports whether something listens at a Unix socket.
func Answers(path string) bool { return errors.Is(knock(path), ErrInUse) }

// knock returns ErrInUse, or why it could not connect.
func knock(path string) error {
	fd, err := poll.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return err
	}
	err = unix.Connect(fd, &unix.SockaddrUnix{Name: path})
	if _ = unix.Close(fd); err == nil || errors.Is(err, unix.EAGAIN) {
		return ErrInUse
	}
	return err
}

// ListenTCP listens at an address. With early, the host need not have it yet.
func (s *System) ListenTCP(local netip.AddrPort, early bool) (*Listener, error) {
	fd, err := poll.IPSocket(local.Addr(), unix.SOCK_STREAM)
	if err != nil {
		return nil, err
	}
	poll.Tune(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	if early {
		poll.Tune(fd, unix.IPPROTO_IP, unix.IP_FREEBIND, 1)
	}
	l, err := s.listen(fd, poll.Sockaddr(local))
	if err == nil {
		l.URI = face.IPURI("tcp", poll.LocalAddr(fd))
	}
	return l, err
}

func (s *System) listen(fd int, local unix.Sockaddr) (*Listener, error) {
	l := &Listener{system: s, fd: fd, ManagerGroup: -1}
	err := unix.Bind(fd, local)
	if err == nil {
		err = unix.Listen(fd, unix.SOMAXCONN)
	}
	if err == nil {
		err = s.Loops[0].Add(fd, l)
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("bind: %w", err)
	}
	l.reserve()
	return l, nil
}

func (l *Listener) reserve() { l.spare, _ = unix.Eventfd(0, unix.EFD_CLOEXEC) }

// Close stops listening, and removes the socket file if it is still this listener's.
func (l *Listener) Close() {
	if current, err := os.Lstat(l.path); err == nil && os.SameFile(current, l.file) {
		_ = os.Remove(l.path)
	}
	l.system.Loops[0].Remove(l.fd)
	_ = unix.Close(l.spare)
}

// Ready implements poll.Handler.
func (l *Listener) Ready(w poll.Worker, _ bool) {
	for range acceptBatch {
		fd, from, err := unix.Accept4(l.fd, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
		if errors.Is(err, unix.EMFILE) || errors.Is(err, unix.ENFILE) {
			l.turnAway(w)
			return
		} else if err != nil {
			return
		}
		f := l.describe(fd, from)
		w.Exclusive(func(c plane.Exclusive) { l.system.admit(c, f, fd) })
	}
}

// turnAway closes a waiting connection, which would otherwise keep the worker awake.
func (l *Listener) turnAway(w poll.Worker) {
	_ = unix.Close(l.spare)
	if fd, _, err := unix.Accept4(l.fd, unix.SOCK_CLOEXEC); err == nil {
		_ = unix.Close(fd)
		w.Drop(nil, drop.FaceLimit)
	}
	l.reserve()
}

func (l *Listener) mayManage(fd int, peer *unix.Ucred) bool {
	return peer.Uid == 0 || int(peer.Uid) == os.Geteuid() ||
		l.ManagerGroup >= 0 && (int(peer.Gid) == l.ManagerGroup || slices.Contains(peerGroups(fd), uint32(l.ManagerGroup)))
}

func (l *Listener) describe(fd int, from unix.Sockaddr) *face.Face {
	f := &face.Face{Options: l.system.Defaults}
	if l.path == "" {
		remote, local := poll.AddrPort(from), poll.LocalAddr(fd)
		f.RemoteURI, f.LocalURI, f.Owner = face.IPURI("tcp", remote), face.IPURI("tcp", local), quota.Host(remote.Addr())
		// Loopback is local, but never privileged: TCP carries no credentials.
		f.Local = l.system.IsLocal(remote.Addr()) && l.system.IsLocal(local.Addr())
		return f
	}
	poll.GrowBuffers(fd, unixBuffer)
	f.RemoteURI, f.LocalURI, f.Local = "fd://"+strconv.Itoa(fd), l.URI, true
	if peer, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
		f.Owner, f.Privileged = quota.User(peer.Uid), l.mayManage(fd, peer)
	}
	if f.Privileged {
		f.Owner = f.Owner.As(quota.Manager)
	}
	return f
}

func (s *System) admit(c plane.Exclusive, f *face.Face, fd int) {
	seat, admitted := s.Connections.Admit(f, 1)
	if !admitted {
		_ = unix.Close(fd)
		c.Drop(nil, drop.FaceLimit)
		return
	}
	s.openAccepted(c, f, fd, seat)
}

func (s *System) openAccepted(c plane.Exclusive, f *face.Face, fd int, seat Seat) {
	conn := s.Open(f)
	if conn.Attach(c, fd) != nil {
		seat.Release()
		c.Drop(nil, drop.FaceLimit)
		return
	}
	conn.accepted, conn.seat = true, seat
	c.AddFace(f)
}
