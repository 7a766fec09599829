package poll

import (
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/plane"
)

// Relay lets the workers take turns at the sockets of one busy link. A turn takes frames through
// the pipelines, so they pass in the order in which they came. Sending, which costs
// more, comes after the turn, and so overlaps with the next worker's.
//
// The home worker always listens. One that leaves frames behind calls a helper, which listens until a turn finds few.
type Relay struct {
	loops   Loops
	home    int
	sockets map[int]Handler
	spread  bool // all loops know the handlers; only the control plane changes it

	lock  sync.Mutex
	taken bool
	roles []role // by worker
}

type role uint8

const (
	absent role = iota
	listening
	waiting // for the turn to end; the sockets would keep it awake
	resting
)

// Load is what a turn found.
type Load uint8

// The loads.
const (
	Light Load = iota // too few frames to wake a helper for
	Moderate
	Overload // more than the turn took
)

// NewRelay returns a relay with no sockets.
func (loops Loops) NewRelay(home *Loop) *Relay {
	r := &Relay{loops: loops, home: slices.Index(loops, home), sockets: map[int]Handler{}, roles: make([]role, len(loops))}
	r.roles[r.home] = listening
	return r
}

// Add is Loop.Add. The handler must call Begin and End.
func (r *Relay) Add(fd int, handler Handler) error {
	r.lock.Lock()
	defer r.lock.Unlock()
	if err := r.loops[r.home].Add(fd, handler); err != nil {
		return err
	}
	r.sockets[fd] = handler
	for i, loop := range r.loops {
		if r.spread {
			loop.handlers[int32(fd)] = handler
			loop.listen(fd, r.roles[i] == listening)
		}
	}
	return nil
}

// Forget is Loop.Forget.
func (r *Relay) Forget(fd int) {
	r.lock.Lock()
	defer r.lock.Unlock()
	delete(r.sockets, fd)
	for i, loop := range r.loops {
		if r.spread || i == r.home {
			loop.Forget(fd)
		}
	}
}

// Spread reports whether several workers may be taking turns.
func (r *Relay) Spread() bool { return r.spread }

// Begin reports whether it is the worker's turn. If not, its handler is called again once it is.
func (r *Relay) Begin(w Worker) bool {
	if !r.spread {
		return true
	}
	r.lock.Lock()
	defer r.lock.Unlock()
	if r.taken {
		r.setRole(w.WorkerIndex(), waiting)
		return false
	}
	r.taken = true
	return true
}

// End ends a turn whose frames have been drained.
func (r *Relay) End(w Worker, load Load) {
	if !r.spread {
		if load == Overload && len(r.loops) > 1 {
			w.Exclusive(r.prepareHelpers)
		}
		return
	}
	r.lock.Lock()
	defer r.lock.Unlock()
	r.taken = false
	if worker := w.WorkerIndex(); load == Light && worker != r.home {
		r.setRole(worker, absent)
	}
	if !slices.Contains(r.roles, waiting) && load == Overload {
		r.callHelper()
	}
	for i, role := range r.roles {
		if role == waiting {
			r.setRole(i, listening)
		}
	}
}

func (r *Relay) prepareHelpers(plane.Exclusive) {
	r.spread = true
	for fd, handler := range r.sockets {
		for _, loop := range r.loops {
			loop.handlers[int32(fd)] = handler
		}
	}
}

func (r *Relay) callHelper() {
	for step := range r.roles {
		if i := (r.home + step) % len(r.roles); r.roles[i] == absent {
			r.setRole(i, listening)
			return
		}
	}
}

func (r *Relay) setRole(worker int, next role) {
	if (r.roles[worker] == listening) != (next == listening) {
		for fd := range r.sockets {
			r.loops[worker].listen(fd, next == listening)
		}
	}
	r.roles[worker] = next
}

// listen may be called by any worker. A socket that is not listened to costs its senders nothing.
func (l *Loop) listen(fd int, on bool) {
	operation := unix.EPOLL_CTL_DEL
	if on {
		operation = unix.EPOLL_CTL_ADD
	}
	_ = unix.EpollCtl(l.epoll, operation, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
}
