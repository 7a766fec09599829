// Package client lets Go programs use a Named Data Networking forwarder, fwd or
// NFD: express Interests, serve Data, fetch and publish segmented objects, take
// part in multicast groups, and manage the forwarder.
//
// A Client is safe for concurrent use. Handlers and callbacks run on its own
// goroutines, so they must not wait for the network, and the packets that they
// are given are valid only until they return. Clone keeps one for longer.
package client

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"ndnfwd/internal/ndn"
)

const (
	readBufferSize = 256 << 10
	maxQueuedBytes = 1 << 20   // beyond this, senders wait
	fullBatch      = 256 << 10 // this much is written even while a batch is open
	closeTimeout   = 2 * time.Second
)

// ErrClosed is the error of every call after Close, and of those that it interrupts.
var ErrClosed = errors.New("the client is closed")

// ErrDisconnected wraps the cause when the connection to the forwarder ends.
var ErrDisconnected = errors.New("lost the connection to the forwarder")

// Client is one connection to a forwarder, which sees it as a face.
type Client struct {
	dial    func(context.Context) (net.Conn, error) // nil if it was given its stream
	pending pendingTable

	mu        sync.Mutex
	conn      net.Conn          // nil between connections
	reconnect *ReconnectOptions // nil unless asked for
	restorers []*restorer
	queued    []byte // frames that the writer has not taken yet
	batches   int    // how many are open
	err       error
	hasWork   sync.Cond
	hasRoom   sync.Cond
	done      chan struct{} // closed when err is set
	finished  chan struct{} // closed when the last connection has ended

	settings    sync.Mutex
	handlers    []*Service
	signer      Signer
	commandTime uint64
	memberships map[membership]int // how many ends share each
	unsolicited atomic.Pointer[func(*Reply)]
	listeners   atomic.Pointer[[]*listener]
}

// New makes a client of an open stream, which it then owns.
func New(conn net.Conn) *Client { return newClient(conn, nil) }

func newClient(conn net.Conn, dial func(context.Context) (net.Conn, error)) *Client {
	c := &Client{conn: conn, dial: dial, signer: ndn.DigestSigner{}, done: make(chan struct{}), finished: make(chan struct{})}
	c.hasWork.L, c.hasRoom.L = &c.mu, &c.mu
	c.pending.init()
	go c.run(conn)
	return c
}

// Close sends what is queued and disconnects. The forwarder then drops the client's routes.
func (c *Client) Close() error {
	c.stop(ErrClosed)
	<-c.finished
	return nil
}

// Done is closed when the client has been closed or has lost its connection.
func (c *Client) Done() <-chan struct{} { return c.done }

// Err says why Done is closed, and is nil until then.
func (c *Client) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// SetSigner chooses how Data and commands are signed from now on. The default,
// and nil, is a SHA-256 digest.
func (c *Client) SetSigner(signer Signer) {
	c.settings.Lock()
	defer c.settings.Unlock()
	c.signer = signer
	if signer == nil {
		c.signer = ndn.DigestSigner{}
	}
}

func (c *Client) currentSigner() Signer {
	c.settings.Lock()
	defer c.settings.Unlock()
	return c.signer
}

func (c *Client) stop(err error) {
	c.mu.Lock()
	first := c.err == nil
	if first {
		c.err = err
		close(c.done)
		c.hasWork.Signal()
		c.hasRoom.Broadcast()
	}
	if first && c.conn != nil {
		_ = c.conn.SetWriteDeadline(time.Now().Add(closeTimeout))
	}
	c.mu.Unlock()
	if first {
		c.pending.failAll(err)
	}
}

// Send queues an encoded packet with link headers. It copies both, and waits only
// while the forwarder is far behind.
func (c *Client) Send(packet []byte, headers Headers) error {
	if len(packet) > MaxPacketSize {
		return ndn.ErrTooLarge
	}
	frame := ndn.Frame{Headers: headers, Fragment: packet}
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.queued) >= maxQueuedBytes && c.err == nil {
		c.hasRoom.Wait()
	}
	if c.err == nil && c.conn != nil {
		c.queued = frame.Append(c.queued)
		if c.batches == 0 || len(c.queued) >= fullBatch {
			c.hasWork.Signal()
		}
	}
	return c.err
}

// batch lets the writer sleep while send runs: waking it costs more than a packet does.
func (c *Client) batch(send func() error) error {
	c.mu.Lock()
	c.batches++
	c.mu.Unlock()
	err := send()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.batches--
	if len(c.queued) > 0 {
		c.hasWork.Signal()
	}
	return err
}

// receiver holds the views that are reused from one frame to the next.
type receiver struct {
	client  *Client
	frame   ndn.Frame
	request Request
	reply   Reply
}

// receiveAll takes every whole frame off the stream.
func (r *receiver) receiveAll(stream *[]byte) error {
	for {
		size, err := ndn.SplitStream(*stream)
		if size == 0 {
			return err
		}
		r.receive((*stream)[:size])
		*stream = (*stream)[size:]
	}
}

// receive drops what it cannot decode. A stream face never carries fragments.
func (r *receiver) receive(wire []byte) {
	c, frame := r.client, &r.frame
	if frame.Decode(wire) != nil || frame.FragCount > 1 {
		return
	}
	switch {
	case r.reply.Decode(frame.Fragment) == nil:
		r.reply.Headers = frame.Headers
		if heard := c.overhearData(&r.reply); c.pending.satisfy(&r.reply) || heard {
			return
		}
		if handler := c.unsolicited.Load(); handler != nil && *handler != nil {
			(*handler)(&r.reply)
		}
	case r.request.Decode(frame.Fragment) != nil:
	case frame.Nack:
		c.overhearNack(&r.request.Interest, &frame.Headers)
		c.pending.refuse(&r.request.Interest, &frame.Headers)
	default:
		r.request.Headers, r.request.client = frame.Headers, c
		if handler := c.handlerFor(r.request.Name); handler != nil {
			handler(&r.request)
		}
	}
}
