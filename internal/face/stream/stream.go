// Package stream is the transport for Unix and TCP connections.
package stream

import (
	"cmp"
	"errors"
	"net/netip"
	"sync"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

const (
	readSize = 256 << 10
	// A read lets about this many Interests in, so that their answers, on other sockets, keep up.
	turnInterests = 256
	leastRead     = 8 << 10
)

// System is what all stream faces share.
type System struct {
	Loops       poll.Loops
	Defaults    face.Options // of accepted connections
	Connections Connections
	// Lost is called when a connection that this daemon made has ended.
	Lost func(c plane.Exclusive, f *face.Face, cause error)
	// IsLocal says which TCP addresses count as on this host.
	IsLocal func(netip.Addr) bool

	workers []workerState
	chunks  chunkPool
}

type workerState struct {
	input   []byte
	written []*Conn // connections to flush
	_       [64]byte
}

// NewSystem returns a system for this many workers.
func NewSystem(loops poll.Loops, workers int) *System {
	s := &System{Loops: loops, IsLocal: netip.Addr.IsLoopback, workers: make([]workerState, workers)}
	s.ScaleQueues(1)
	return s
}

// Conn is the transport of one face.
type Conn struct {
	Face     *face.Face
	system   *System
	fd       int // -1 while disconnected
	loop     *poll.Loop
	accepted bool
	seat     Seat         // of an accepted connection
	watchdog *plane.Timer // of a TCP connection to another host
	partial  []byte       // the start of a frame; only the reading worker uses it
	readLess int          // than readSize, since the frames are Interests; likewise

	lock    sync.Mutex // guards the rest
	output  sendQueue
	listed  bool // some worker will flush it
	blocked bool // waiting for room to write
}

// Open becomes the transport of a new face. Attach gives it a connection.
func (s *System) Open(f *face.Face) *Conn {
	conn := &Conn{Face: f, system: s, fd: -1, output: sendQueue{pool: &s.chunks, face: f}}
	f.Transport = conn
	return conn
}

// Attach gives the face a connected socket that never blocks, and takes the socket over.
func (c *Conn) Attach(control plane.Exclusive, fd int) error {
	c.loop = c.system.Loops.Quietest()
	if err := c.loop.Add(fd, c); err != nil {
		_ = unix.Close(fd)
		return err
	}
	c.fd = fd
	if c.isTCP() {
		c.tuneTCP(control)
	}
	return nil
}

// Ready implements poll.Handler.
func (c *Conn) Ready(w poll.Worker, writable bool) {
	if writable {
		c.lock.Lock()
		c.write()
		c.lock.Unlock()
	}
	state := &c.system.workers[w.WorkerIndex()]
	if state.input == nil {
		state.input = make([]byte, readSize+ndn.MaxFrameSize)
	}
	kept := copy(state.input, c.partial)
	n, err := read(c.fd, state.input[kept:][:readSize-c.readLess])
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
		return
	}
	if n <= 0 {
		if kept > 0 {
			w.Drop(c.Face, drop.MalformedFrame)
		}
		c.failFrom(w, cmp.Or(err, errClosedByPeer))
		return
	}
	before := w.InterestsTaken()
	for input := state.input[:kept+n]; ; {
		size, err := ndn.SplitStream(input)
		if err != nil { // there is no telling where the next frame starts
			w.Drop(c.Face, drop.MalformedFrame)
			c.failFrom(w, errNotNDN)
			return
		}
		if size == 0 {
			c.partial = append(c.partial[:0], input...)
			c.readLess = readSize - nextRead(n, int(w.InterestsTaken()-before))
			return
		}
		w.Queue(c.Face, face.Endpoint{}, input[:size])
		input = input[size:]
	}
}

func nextRead(bytes, interests int) int {
	if interests < turnInterests/16 {
		return readSize
	}
	return min(max(bytes*turnInterests/interests, leastRead), readSize)
}

var (
	errClosedByPeer = errors.New("the peer closed the connection")
	errNotNDN       = errors.New("the peer sent something that is not an NDN packet")
)

func (c *Conn) failFrom(w poll.Worker, cause error) {
	w.Exclusive(func(control plane.Exclusive) { c.fail(control, cause) })
}

func (c *Conn) fail(control plane.Exclusive, cause error) {
	switch {
	case c.fd < 0:
	case c.accepted:
		control.CloseFace(c.Face)
	default:
		c.HangUp()
		c.system.Lost(control, c.Face, cause)
	}
}

// HangUp ends the connection, and leaves the face open.
func (c *Conn) HangUp() {
	if c.fd >= 0 {
		c.loop.Remove(c.fd)
	}
	c.watchdog.Stop()
	c.output.consume(c.output.size)
	c.fd, c.partial, c.blocked = -1, nil, false
}

// Close implements face.Transport.
func (c *Conn) Close() {
	c.HangUp()
	c.seat.Release()
}

// Accepted reports whether the peer made the connection.
func (c *Conn) Accepted() bool { return c.accepted }

// Send implements face.Transport.
func (c *Conn) Send(worker int, head, body []byte) drop.Reason {
	c.lock.Lock()
	defer c.lock.Unlock()
	if c.fd < 0 {
		return drop.FaceDown
	}
	if c.output.size >= readSize && !c.blocked {
		c.write()
	}
	queued := c.output.push(head, body)
	if !queued && !c.blocked { // a peer that keeps reading needs no share
		c.write()
		queued = c.output.push(head, body)
	}
	if !queued {
		return drop.SendQueueFull
	}
	if !c.listed && !c.blocked {
		state := &c.system.workers[worker]
		c.listed, state.written = true, append(state.written, c)
	}
	return drop.None
}

// Flush writes what a worker has queued.
func (s *System) Flush(worker int) {
	state := &s.workers[worker]
	for _, c := range state.written {
		c.lock.Lock()
		c.listed = false
		c.write()
		c.lock.Unlock()
	}
	clear(state.written)
	state.written = state.written[:0]
}

// write leaves a broken connection to its reader, which has yet to take the peer's last frames.
func (c *Conn) write() {
	if c.fd < 0 {
		return
	}
	if err := c.output.writeTo(c.fd); err != nil && !errors.Is(err, unix.EAGAIN) {
		c.output.consume(c.output.size)
	}
	if blocked := c.output.size > 0; blocked != c.blocked {
		c.blocked = blocked
		c.loop.WatchOutput(c.fd, blocked)
	}
}
