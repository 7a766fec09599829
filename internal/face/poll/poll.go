// Package poll ties sockets to workers. Each worker has one epoll instance,
// reads the sockets that were given to it, and may send on any socket.
package poll

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// Worker is the engine's worker, within a batch.
type Worker interface {
	WorkerIndex() int
	Now() time.Duration
	// Queue takes a frame, whose bytes must stay until Drain. Dispatch drains after each handler.
	Queue(f *face.Face, from face.Endpoint, frame []byte)
	Drain()
	// InterestsTaken counts the Interests among the frames so far.
	InterestsTaken() uint64
	Drop(f *face.Face, reason drop.Reason)
	// Exclusive, like Queue and Drain, may close any socket, the caller's too.
	Exclusive(task plane.Task)
}

// Handler serves a socket. It may be called when the socket is not ready after all.
type Handler interface {
	Ready(w Worker, writable bool)
}

// ErrorHandler is a Handler whose socket has an error queue.
type ErrorHandler interface {
	ReadErrors(w Worker)
}

// Loop is one worker's sockets. Add and remove them only on the control plane.
type Loop struct {
	epoll, wake int
	handlers    map[int32]Handler
	own         map[int]struct{} // the sockets that were given to this loop; it helps with the rest
	events      [128]unix.EpollEvent
	ready       []unix.EpollEvent
	rounds      rounds
	rests       []rest
}

// NewLoop returns a loop with no sockets.
func NewLoop() (*Loop, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("epoll: %w", err)
	}
	wake, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	l := &Loop{epoll: epoll, wake: wake, handlers: map[int32]Handler{}, own: map[int]struct{}{}}
	if err == nil {
		err = l.Add(wake, wakeHandler(wake))
	}
	if err != nil {
		l.Close()
		return nil, fmt.Errorf("eventfd: %w", err)
	}
	return l, nil
}

type wakeHandler int

func (fd wakeHandler) Ready(Worker, bool) {
	var count [8]byte
	_, _ = unix.Read(int(fd), count[:])
}

// Add starts watching a socket for input.
func (l *Loop) Add(fd int, handler Handler) error {
	err := unix.EpollCtl(l.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
	if err == nil {
		l.handlers[int32(fd)], l.own[fd] = handler, struct{}{}
	}
	return err
}

// WatchOutput says whether the handler also wants to know of room to write. Any worker may call it.
func (l *Loop) WatchOutput(fd int, on bool) {
	event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}
	if on {
		event.Events |= unix.EPOLLOUT
	}
	_ = unix.EpollCtl(l.epoll, unix.EPOLL_CTL_MOD, fd, &event)
}

// Remove stops watching a socket and closes it.
func (l *Loop) Remove(fd int) {
	l.Forget(fd)
	_ = unix.Close(fd)
}

// Forget stops watching a socket.
func (l *Loop) Forget(fd int) {
	_ = unix.EpollCtl(l.epoll, unix.EPOLL_CTL_DEL, fd, nil)
	delete(l.handlers, int32(fd))
	delete(l.own, fd)
}

// FoundNothing reports whether the last Wait found no socket ready.
func (l *Loop) FoundNothing() bool { return len(l.ready) == 0 }

// Dispatch calls the handler of each socket that Wait found ready.
func (l *Loop) Dispatch(w Worker) {
	for _, event := range l.ready {
		if event.Events&unix.EPOLLERR != 0 {
			if handler, ok := l.handlers[event.Fd].(ErrorHandler); ok {
				handler.ReadErrors(w)
			}
		}
		if handler := l.handlers[event.Fd]; handler != nil {
			handler.Ready(w, event.Events&unix.EPOLLOUT != 0)
			w.Drain()
		}
	}
}

// Wake ends the current or the next Wait. Any goroutine may call it.
func (l *Loop) Wake() {
	one := [8]byte{1}
	_, _ = unix.Write(l.wake, one[:])
}

// Close closes the loop and the sockets still in it.
func (l *Loop) Close() {
	for fd := range l.own {
		CloseLater(fd)
	}
	awaitClosed()
	_ = unix.Close(l.epoll)
}

// Loops are all workers' loops.
type Loops []*Loop

// Quietest returns the loop with the fewest sockets.
func (loops Loops) Quietest() *Loop {
	best := loops[0]
	for _, l := range loops {
		if len(l.own) < len(best.own) {
			best = l
		}
	}
	return best
}
