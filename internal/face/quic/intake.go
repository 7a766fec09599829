package quic

import (
	"fmt"
	"sync"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/ndn"
)

// maxArrivals is how many datagrams may wait for one worker.
const maxArrivals = 1024

// intake carries datagrams from the links' goroutines to one worker. Both end before the worker's loop closes.
type intake struct {
	event int // readable while something waits

	lock    sync.Mutex
	waiting []arrival
	dropped int

	spare []arrival // the worker's
}

type arrival struct {
	from     *face.Face
	datagram []byte
}

func newIntake(loop *poll.Loop) (*intake, error) {
	event, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("eventfd: %w", err)
	}
	in := &intake{event: event}
	return in, loop.Add(event, in)
}

func (in *intake) add(from *face.Face, datagram []byte) {
	in.lock.Lock()
	first := len(in.waiting) == 0
	if len(in.waiting) < maxArrivals {
		in.waiting = append(in.waiting, arrival{from, datagram})
	} else {
		in.dropped++
	}
	in.lock.Unlock()
	if first {
		one := [8]byte{1}
		_, _ = unix.Write(in.event, one[:])
	}
}

// Ready implements poll.Handler.
func (in *intake) Ready(w poll.Worker, _ bool) {
	var count [8]byte
	_, _ = unix.Read(in.event, count[:])
	in.lock.Lock()
	arrivals, dropped := in.waiting, in.dropped
	in.waiting, in.dropped = in.spare[:0], 0
	in.lock.Unlock()
	for range dropped {
		w.Drop(nil, drop.ReceiveQueueFull)
	}
	for _, a := range arrivals {
		for rest := a.datagram; len(rest) > 0 && a.from.Faults&face.Closed == 0; {
			size := firstFrame(rest)
			w.Queue(a.from, face.Endpoint{}, rest[:size])
			rest = rest[size:]
		}
	}
	clear(arrivals)
	in.spare = arrivals
}

// firstFrame is the size of the first of several frames. What is no frame is taken whole, for the engine to count.
func firstFrame(frames []byte) int {
	if size, _ := ndn.SplitStream(frames); size > 0 {
		return size
	}
	return len(frames)
}
