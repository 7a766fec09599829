package live

import (
	"cmp"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/lab/sim"
)

// loop runs an event queue as the clock goes. An event sees the time for which
// it was set, so lateness never adds up; it shows in the delays of what is late.
type loop struct {
	events *sim.Network
	zero   time.Time     // when the queue's time was 0
	lag    time.Duration // the most that an event has been late
	err    error

	posted chan posting
	closed chan struct{}
	// The runtime's own timers are up to a millisecond late, as much as a short link takes.
	timer   *os.File
	timerFD int
}

// posting is work that another goroutine has for the loop, about something that happened at a time.
type posting struct {
	when time.Time
	task func(at time.Duration)
}

// longestSleep keeps the loop asking whether it is done.
const longestSleep = 50 * time.Millisecond

func newLoop(events *sim.Network) (*loop, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	l := &loop{events: events, zero: time.Now(), posted: make(chan posting, 4096), closed: make(chan struct{}),
		timer: os.NewFile(uintptr(fd), "timer"), timerFD: fd}
	go func() {
		for expirations := make([]byte, 8); ; {
			if _, err := l.timer.Read(expirations); err != nil {
				return
			}
			l.post(time.Now(), func(time.Duration) {})
		}
	}()
	return l, nil
}

func (l *loop) close() {
	close(l.closed)
	l.timer.Close()
}

func (l *loop) fail(err error) { l.err = cmp.Or(l.err, err) }

func (l *loop) post(when time.Time, task func(at time.Duration)) {
	select {
	case l.posted <- posting{when, task}:
	case <-l.closed:
	}
}

func (l *loop) take(p posting) { p.task(l.timeOf(p.when)) }

func (l *loop) timeOf(when time.Time) time.Duration { return max(when.Sub(l.zero), 0) }

// runAt is for a posting's work. At the queue's own time, which is that of the loop's last turn, it would count as late.
func (l *loop) runAt(at time.Duration, task func()) { l.events.After(max(at-l.events.Now(), 0), task) }

// holdAtStart keeps the clock at 0 while the first applications connect and register.
func (l *loop) holdAtStart() {
	if l.events.Now() == 0 {
		l.zero = time.Now()
	}
}

// RunUntil implements scenario.Backend.
func (l *loop) RunUntil(period time.Duration, done func() bool) error {
	end := l.events.Now() + period
	stops := func() bool { return l.err != nil || done() }
	l.holdAtStart()
	for l.events.RunUntil(0, stops); !stops(); {
		// What has arrived comes first, or a stall would pass for loss.
		now := min(time.Since(l.zero), end)
		for range len(l.posted) {
			l.take(<-l.posted)
		}
		l.lag = max(l.lag, now-l.events.NextEvent())
		if l.events.RunUntil(max(now-l.events.Now(), 0), stops) || now == end {
			break
		}
		wait := min(min(l.events.NextEvent(), end)-time.Since(l.zero), longestSleep)
		if wait > 0 && len(l.posted) == 0 {
			l.fail(unix.TimerfdSettime(l.timerFD, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(wait))}, nil))
			if l.err == nil {
				l.take(<-l.posted)
			}
		}
	}
	return l.err
}

// errands are slow tasks that run beside the loop, one after another.
type errands struct {
	latest  chan struct{} // closed when all so far are done
	dropped chan struct{}
	running sync.WaitGroup
}

func newErrands() *errands {
	e := &errands{latest: make(chan struct{}), dropped: make(chan struct{})}
	close(e.latest)
	return e
}

func (e *errands) add(task func()) {
	before, done := e.latest, make(chan struct{})
	e.latest = done
	e.running.Go(func() {
		defer close(done)
		<-before
		select {
		case <-e.dropped:
		default:
			task()
		}
	})
}

// close waits for the task that has begun, and drops the rest.
func (e *errands) close() {
	close(e.dropped)
	e.running.Wait()
}
