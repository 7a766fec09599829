package daemon

import (
	"sync/atomic"
	"time"

	"ndnfwd/internal/face/poll"
)

// backlog tells link liveness detection whether frames may still wait in a
// worker's sockets. It is a bfd.Backlog.
type backlog []workerBacklog

type workerBacklog struct {
	loop   *poll.Loop
	urged  atomic.Bool
	readBy atomic.Int64 // a time.Duration

	// Of the worker's current attempt to empty its sockets.
	began  time.Duration
	rounds int
}

// maxRounds of reading take more than a socket holds, so a flood cannot put off a failure for ever.
const maxRounds = 1024

func newBacklog(loops poll.Loops) backlog {
	b := make(backlog, len(loops))
	for i := range b {
		b[i].loop = loops[i]
	}
	return b
}

func (b backlog) HasRead(by time.Duration) bool {
	all := true
	for i := range b {
		if w := &b[i]; time.Duration(w.readBy.Load()) < by {
			all = false
			w.urged.Store(true)
			w.loop.Wake()
		}
	}
	return all
}

// afterRound is called by an urged worker that has polled, no earlier than began, and read what it found.
func (w *workerBacklog) afterRound(began time.Duration) {
	if w.rounds == 0 {
		w.began = began
	}
	w.rounds++
	if w.loop.FoundNothing() || w.rounds == maxRounds {
		w.rounds = 0
		w.urged.Store(false)
		w.readBy.Store(int64(w.began))
	}
}
