package poll

// While a goroutine is in an ordinary system call, the Go runtime wakes every 20 µs to see whether to take its
// processor, and then fifty times more. That costs more than forwarding does, so a worker never waits in one.

import (
	"fmt"
	"syscall"
	"time"
	"unsafe" // for the system call, and to tell the runtime of it

	"golang.org/x/sys/unix"
)

// A loop is busy while it has found something this often in one period or the one before.
const busyRounds, busyPeriod = 16, 100 * time.Millisecond

// rounds counts the waits that found a socket ready.
type rounds struct {
	count, previous int
	periodEnds      time.Duration
}

func (r *rounds) busy(now time.Duration) bool {
	if now >= r.periodEnds {
		*r = rounds{previous: r.count, periodEnds: now + busyPeriod}
	}
	return max(r.count, r.previous) >= busyRounds
}

// Wait sleeps until a socket is ready, Wake is called or a deadline passes. A busy loop may return early.
func (l *Loop) Wait(now, deadline time.Duration) error {
	timeout, busy := deadline-now, l.rounds.busy(now)
	if busy { // it keeps its processor, which the runtime asks for by a signal
		timeout = min(timeout, busyPeriod)
	}
	milliseconds := -1
	if timeout < 24*time.Hour {
		milliseconds = int((max(timeout, 0) + time.Millisecond - 1) / time.Millisecond)
	}
	n, errno := l.poll(milliseconds, !busy && milliseconds != 0)
	if errno == unix.EINTR {
		// Look again without sleeping: after a stop and resume, frames must be read before timers run.
		n, errno = l.poll(0, false)
	}
	l.ready = l.events[:max(n, 0)]
	l.rounds.count += min(len(l.ready), 1)
	if errno != 0 && errno != unix.EINTR {
		return fmt.Errorf("epoll: %w", errno)
	}
	return nil
}

// poll may give the goroutine's processor up at once. Its stack must not grow until it has one again.
//
//go:nosplit
//go:norace
func (l *Loop) poll(milliseconds int, yield bool) (int, unix.Errno) {
	if yield {
		entersyscallblock()
	}
	n, _, errno := syscall.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(l.epoll), uintptr(unsafe.Pointer(&l.events[0])),
		uintptr(len(l.events)), uintptr(milliseconds), 0, 0)
	if yield {
		exitsyscall()
	}
	return int(n), errno
}

// The runtime keeps these two for packages such as gVisor's.

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()
