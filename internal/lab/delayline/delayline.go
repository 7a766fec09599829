// Package delayline carries frames between tap devices with a link's delay,
// jitter, bandwidth and loss, for kernels without netem. The model is the simulator's.
package delayline

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/lab/scenario"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/lab/topology"
)

// Setting opens or changes one direction of a link. From and To are open descriptors that keep frames apart.
type Setting struct {
	From int  `json:"from"`
	To   int  `json:"to"`
	Mute bool `json:"mute"` // loses what is sent
	Cut  bool `json:"cut"`  // and also what is under way
	topology.Properties
}

const (
	maxHeld   = 256 << 20 // bytes under way on all links
	readBatch = 64
	priority  = -15 // lateness here would pass for the link's delay
)

type direction struct {
	Setting
	options sim.LinkOptions
	sender  sim.Sender
}

type flight struct {
	direction *direction
	frame     []byte
}

type line struct {
	poll, timer int
	directions  map[int]*direction // by From
	flights     clock.Queue[flight]
	random      *rand.Rand
	began       time.Time
	armedFor    time.Duration
	held        int
	overflows   int
	commands    []byte // an unfinished line
	buffer      [1 << 17]byte
}

// Run reads a Setting from each line of the descriptor control, until that is
// closed, and writes a line to replies once the setting holds.
func Run(control int, replies io.Writer) error {
	runtime.LockOSThread() // for good: the thread keeps its priority
	_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), min(priority, currentPriority()))
	l := &line{directions: map[int]*direction{}, random: rand.New(rand.NewPCG(rand.Uint64(), 0)), began: time.Now()}
	var errPoll, errTimer error
	l.poll, errPoll = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	defer unix.Close(l.poll)
	l.timer, errTimer = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	defer unix.Close(l.timer)
	if err := errors.Join(errPoll, errTimer, l.watch(l.timer), l.watch(control)); err != nil {
		return err
	}
	err := l.run(control, replies)
	if err == nil && l.overflows > 0 {
		err = fmt.Errorf("%d frames were dropped because more than %d MiB were under way", l.overflows, maxHeld>>20)
	}
	return err
}

func currentPriority() int {
	raw, _ := unix.Getpriority(unix.PRIO_PROCESS, unix.Gettid())
	return 20 - raw
}

func (l *line) watch(fd int) error {
	return unix.EpollCtl(l.poll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
}

func (l *line) run(control int, replies io.Writer) error {
	events := make([]unix.EpollEvent, 64)
	for {
		count, err := unix.EpollWait(l.poll, events, -1)
		if err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
		for _, event := range events[:max(count, 0)] {
			switch fd := int(event.Fd); fd {
			case control:
				if more, err := l.obey(control, replies); !more {
					return err
				}
			case l.timer:
				_, _ = unix.Read(fd, l.buffer[:8])
				l.armedFor = 0
			default:
				l.take(l.directions[fd])
			}
		}
		if err := l.deliver(); err != nil {
			return err
		}
	}
}

func (l *line) obey(control int, replies io.Writer) (more bool, err error) {
	size, err := unix.Read(control, l.buffer[:])
	if size <= 0 {
		return false, err
	}
	l.commands = append(l.commands, l.buffer[:size]...)
	for {
		command, rest, whole := bytes.Cut(l.commands, []byte("\n"))
		if !whole {
			return true, nil
		}
		l.commands = rest
		if err := l.set(command); err != nil {
			return false, fmt.Errorf("%.200s: %w", command, err)
		}
		if _, err := io.WriteString(replies, "ok\n"); err != nil {
			return false, err
		}
	}
}

func (l *line) set(command []byte) error {
	var s Setting
	if err := json.Unmarshal(command, &s); err != nil {
		return err
	}
	d := l.directions[s.From]
	if d == nil {
		if err := errors.Join(unix.SetNonblock(s.From, true), unix.SetNonblock(s.To, true), l.watch(s.From)); err != nil {
			return err
		}
		d = new(direction)
		l.directions[s.From] = d
	}
	d.Setting, d.options = s, scenario.LinkOptions(s.Properties)
	// Unless the link counts its frames, its queue is the kernel's, in front, where a daemon can see it grow.
	d.options.Queue = time.Hour
	return nil
}

func (l *line) take(d *direction) {
	for range readBatch {
		size, err := unix.Read(d.From, l.buffer[:])
		if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
			return
		} else if size <= 0 { // the device is gone
			_ = unix.EpollCtl(l.poll, unix.EPOLL_CTL_DEL, d.From, nil)
			return
		}
		leaves, admitted := d.sender.Admit(&d.options, time.Since(l.began), size)
		delay, arrives := d.options.Travel(l.random)
		switch {
		case !admitted || !arrives || d.Mute || d.Cut:
		case l.held+size > maxHeld:
			l.overflows++
		default:
			l.held += size
			l.flights.Add(leaves+delay, flight{d, bytes.Clone(l.buffer[:size])})
		}
	}
}

// deliver writes the frames that are due, and sets the timer for the next.
func (l *line) deliver() error {
	now := time.Since(l.began)
	for {
		f, due := l.flights.Pop(now)
		if !due {
			break
		}
		l.held -= len(f.frame)
		if !f.direction.Cut {
			_, _ = unix.Write(f.direction.To, f.frame) // a device that is down loses it, as a wire would
		}
	}
	next := l.flights.Next()
	if next == clock.Never || next == l.armedFor {
		return nil
	}
	l.armedFor = next
	return unix.TimerfdSettime(l.timer, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(max(next-time.Since(l.began), 1)))}, nil)
}
