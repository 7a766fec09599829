// Package stream is the transport for Unix and TCP connections.
package stream

import (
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
	Loops    poll.Loops
	Defaults face.Options // of accepted connections
	// Connections bounds accepted connections. Remote peers may fill half of it.
	Connections face.Quota
	// Reconnect is called when a permanent face loses its connection.
	Reconnect func(c plane.Exclusive, conn *Conn)
	// IsLocal says which TCP addresses count as on this host.
	IsLocal func(netip.Addr) bool

	workers []workerState
	chunks  chunkPool
	remote  int // accepted connections that are not local
}

type workerState struct {
	input   []byte
	written []*Conn // connections to flush
	_       [64]byte
}

// NewSystem returns a system for this many workers.
func NewSystem(loops poll.Loops, workers int) *System {
	return &System{Loops: loops, IsLocal: netip.Addr.IsLoopback, workers: make([]workerState, workers)}
}

// Conn is the transport of one face.
type Conn struct {
	Face     *face.Face
	system   *System
	fd       int // -1 while disconnected
	loop     *poll.Loop
	accepted bool
	owner    face.Owner // of an accepted connection
	partial  []byte     // the start of a frame; only the reading worker uses it
	readLess int        // than readSize, since the frames are Interests; likewise

	lock    sync.Mutex // guards the rest
	output  sendQueue
	listed  bool // some worker will flush it
	blocked bool // waiting for room to write
}

// Open becomes the transport of a new face. Attach gives it a connection.
func (s *System) Open(f *face.Face) *Conn {
	conn := &Conn{Face: f, system: s, fd: -1, output: sendQueue{pool: &s.chunks}}
	f.Transport = conn
	return conn
}

// Attach gives the face a connected socket that never blocks, and takes the socket over.
func (c *Conn) Attach(fd int) error {
	c.loop = c.system.Loops.Quietest()
	if err := c.loop.Add(fd, c); err != nil {
		_ = unix.Close(fd)
		return err
	}
	c.fd = fd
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
	n, err := unix.Read(c.fd, state.input[kept:][:readSize-c.readLess])
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
		return
	}
	if n <= 0 {
		if kept > 0 {
			w.Drop(c.Face, drop.MalformedFrame)
		}
		w.Exclusive(c.fail)
		return
	}
	before := w.InterestsTaken()
	for input := state.input[:kept+n]; ; {
		size, err := ndn.SplitStream(input)
		if err != nil { // there is no telling where the next frame starts
			w.Drop(c.Face, drop.MalformedFrame)
			w.Exclusive(c.fail)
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

func (c *Conn) fail(control plane.Exclusive) {
	if c.fd < 0 {
		return
	}
	if c.Face.Persistency != face.Permanent {
		control.CloseFace(c.Face)
		return
	}
	c.disconnect()
	control.SetFault(c.Face, face.Disconnected, true)
	c.system.Reconnect(control, c)
}

func (c *Conn) disconnect() {
	if c.fd >= 0 {
		c.loop.Remove(c.fd)
	}
	c.output.consume(c.output.size)
	c.fd, c.partial, c.blocked = -1, nil, false
}

// Close implements face.Transport.
func (c *Conn) Close() {
	c.disconnect()
	if c.accepted {
		c.system.Connections.Release(c.owner)
		if !c.Face.Local {
			c.system.remote--
		}
	}
}

// Accepted reports whether the peer made the connection.
func (c *Conn) Accepted() bool { return c.accepted }

// Send implements face.Transport.
func (c *Conn) Send(worker int, head, body []byte) drop.Reason {
	c.lock.Lock()
	defer c.lock.Unlock()
	if c.output.size >= readSize && !c.blocked {
		c.write()
	}
	if !c.output.push(head, body) {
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
