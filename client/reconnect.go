package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"time"

	"ndnfwd/internal/ndn/control"
)

const minRedialPause, maxRedialPause = 20 * time.Millisecond, time.Second

// ReconnectOptions adjust Reconnect. The functions may be nil.
type ReconnectOptions struct {
	// OnLost is told why the connection ended.
	OnLost func(cause error)
	// OnRestored is called once the client's prefixes and groups are registered
	// again. It may repeat other commands that the application needs.
	OnRestored func()
}

// Reconnect makes the client outlast its forwarder's restarts. When the connection
// ends, it dials again until Close, and then registers what Serve, Publish,
// Subscribe and NewPublisher had. Meanwhile packets are lost, as on a broken link.
// Only a forwarder that forbids a registration ends the client.
func (c *Client) Reconnect(options ReconnectOptions) error {
	if c.dial == nil {
		return errors.New("only a client from Dial can reconnect")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reconnect = &options
	return c.err
}

// restorer tells a new forwarder something that the last one knew.
type restorer struct{ restore func(context.Context) error }

// afterReconnect has restore called on each new connection, until forget is.
func (c *Client) afterReconnect(restore func(context.Context) error) (forget func()) {
	r := &restorer{restore}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.restorers = append(c.restorers, r)
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.restorers = slices.DeleteFunc(c.restorers, func(other *restorer) bool { return other == r })
	}
}

// redial returns the next connection, or nil once the client has ended.
func (c *Client) redial(cause error, pause *time.Duration) net.Conn {
	c.mu.Lock()
	options, ended := c.reconnect, c.err != nil
	c.mu.Unlock()
	if ended || options == nil {
		c.stop(cause)
		return nil
	}
	if options.OnLost != nil {
		options.OnLost(cause)
	}
	ctx, cancel := c.lifetime()
	defer cancel()
	for {
		*pause = min(max(2**pause, minRedialPause), maxRedialPause)
		select {
		case <-time.After(*pause/2 + rand.N(*pause/2)):
		case <-c.done:
			return nil
		}
		if conn, err := c.dial(ctx); err == nil {
			c.mu.Lock()
			c.conn = conn
			c.mu.Unlock()
			go c.restore(conn, options)
			return conn
		}
	}
}

// lifetime returns a context that ends with the client.
func (c *Client) lifetime() (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		select {
		case <-c.done:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}

func (c *Client) restore(conn net.Conn, options *ReconnectOptions) {
	ctx, cancel := c.lifetime()
	defer cancel()
	c.mu.Lock()
	restorers := slices.Clone(c.restorers)
	c.mu.Unlock()
	for _, r := range restorers {
		err := r.restore(ctx)
		if refusal, ok := errors.AsType[*CommandError](err); ok && refusal.Code == control.StatusForbidden {
			c.stop(fmt.Errorf("%w, and after its restart: %w", ErrDisconnected, err))
			return
		}
		if err != nil {
			conn.Close() // the forwarder may still be starting
			return
		}
	}
	if options.OnRestored != nil {
		options.OnRestored()
	}
}
