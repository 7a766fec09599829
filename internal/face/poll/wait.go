package poll

import (
	"fmt"
	"time"
	"unsafe" // x/sys has no epoll_wait that keeps the Go scheduler out

	"golang.org/x/sys/unix"
)

// BriefWait is the longest that WaitBriefly sleeps.
const BriefWait = 50 * time.Millisecond

// Wait sleeps until a socket is ready, Wake is called or the timeout passes.
func (l *Loop) Wait(timeout time.Duration) error { return l.wait(timeout, unix.Syscall6) }

// WaitBriefly is Wait for a worker that expects more soon, and may return early. It keeps the
// goroutine's processor: each time that the scheduler takes one back, it wakes fifty times to look for more.
func (l *Loop) WaitBriefly(timeout time.Duration) error {
	return l.wait(min(timeout, BriefWait), unix.RawSyscall6)
}

type systemCall func(trap, a1, a2, a3, a4, a5, a6 uintptr) (r1, r2 uintptr, errno unix.Errno)

func (l *Loop) wait(timeout time.Duration, call systemCall) error {
	milliseconds := -1
	if timeout < 24*time.Hour {
		milliseconds = int((max(timeout, 0) + time.Millisecond - 1) / time.Millisecond)
	}
	n, errno := l.poll(milliseconds, call)
	if errno == unix.EINTR {
		// Look again without sleeping: after a stop and resume, frames must be read before timers run.
		n, errno = l.poll(0, call)
	}
	l.ready = l.events[:max(n, 0)]
	if errno != 0 && errno != unix.EINTR {
		return fmt.Errorf("epoll: %w", errno)
	}
	return nil
}

// poll passes on a pointer as a number, which is safe since a Loop lies on the heap.
func (l *Loop) poll(milliseconds int, call systemCall) (int, unix.Errno) {
	n, _, errno := call(unix.SYS_EPOLL_PWAIT, uintptr(l.epoll), uintptr(unsafe.Pointer(&l.events[0])), uintptr(len(l.events)), uintptr(milliseconds), 0, 0)
	return int(n), errno
}
