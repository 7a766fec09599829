package poll

import (
	"sync"

	"golang.org/x/sys/unix"
)

// maxClosers bounds the threads that sleep in close. Their waits overlap.
const maxClosers = 32

// closer is the process's, as descriptors are.
var closer struct {
	lock    sync.Mutex
	waiting []int
	running int
	done    *sync.Cond
}

// CloseLater closes a socket away from the caller. The kernel sleeps as it closes a packet socket,
// and takes the lock that all changes of interfaces hold as it closes a member of a multicast group.
func CloseLater(fd int) {
	closer.lock.Lock()
	defer closer.lock.Unlock()
	if closer.done == nil {
		closer.done = sync.NewCond(&closer.lock)
	}
	closer.waiting = append(closer.waiting, fd)
	if closer.running < maxClosers {
		closer.running++
		go closeWaiting()
	}
}

func closeWaiting() {
	closer.lock.Lock()
	defer closer.lock.Unlock()
	for len(closer.waiting) > 0 {
		fd := closer.waiting[0]
		closer.waiting = closer.waiting[1:]
		closer.lock.Unlock()
		_ = unix.Close(fd)
		closer.lock.Lock()
	}
	closer.running--
	closer.done.Broadcast()
}

func awaitClosed() {
	closer.lock.Lock()
	defer closer.lock.Unlock()
	for closer.running > 0 {
		closer.done.Wait()
	}
}
