package client

import (
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"
	"time"
)

// run carries the client's packets over one connection after another.
func (c *Client) run(conn net.Conn) {
	defer close(c.finished)
	for pause := time.Duration(0); conn != nil; {
		began := time.Now()
		cause := c.carry(conn)
		if time.Since(began) > maxRedialPause {
			pause = 0
		}
		conn = c.redial(cause, &pause)
	}
}

// carry returns when the connection has ended, with the cause.
func (c *Client) carry(conn net.Conn) error {
	if unix, ok := conn.(*net.UnixConn); ok {
		_ = unix.SetWriteBuffer(maxQueuedBytes) // so that a batch usually takes one write
	}
	read, heard := make(chan error, 1), false
	go func() {
		read <- c.readLoop(conn, &heard)
		c.detach(conn)
	}()
	writeErr := c.writeLoop(conn)
	c.detach(conn)
	var cause error
	select {
	case cause = <-read:
	case <-c.done:
		return nil // a handler may be in Close, so the reader is not waited for
	}
	if writeErr != nil && errors.Is(cause, net.ErrClosed) {
		cause = writeErr
	}
	closedByPeer := errors.Is(cause, io.EOF) || errors.Is(cause, syscall.EPIPE) || errors.Is(cause, syscall.ECONNRESET)
	if closedByPeer && !heard {
		return fmt.Errorf("%w: it stopped, or had no room for this connection; see its faces.max_connections and memory", ErrDisconnected)
	}
	if errors.Is(cause, io.EOF) {
		return fmt.Errorf("%w: it stopped, or closed this face", ErrDisconnected)
	}
	return fmt.Errorf("%w: %w", ErrDisconnected, cause)
}

// detach closes a connection, and forgets what was queued for it.
func (c *Client) detach(conn net.Conn) {
	conn.Close()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.conn == conn {
		c.conn, c.queued = nil, nil
		c.hasWork.Signal()
		c.hasRoom.Broadcast()
	}
}

// writeLoop writes at once all that was queued during the previous write.
func (c *Client) writeLoop(conn net.Conn) error {
	var batch []byte
	for {
		c.mu.Lock()
		for len(c.queued) == 0 && c.err == nil && c.conn == conn {
			c.hasWork.Wait()
		}
		batch, c.queued = c.queued, batch[:0]
		c.hasRoom.Broadcast()
		c.mu.Unlock()
		if len(batch) == 0 {
			return nil
		}
		if _, err := conn.Write(batch); err != nil {
			return err
		}
	}
}

func (c *Client) readLoop(conn net.Conn, heard *bool) error {
	buffer, filled := make([]byte, readBufferSize), 0
	receiver := receiver{client: c}
	for {
		n, err := conn.Read(buffer[filled:])
		*heard = *heard || n > 0
		stream := buffer[:filled+n]
		if err := c.batch(func() error { return receiver.receiveAll(&stream) }); err != nil {
			return fmt.Errorf("it does not speak NDN: %w", err)
		}
		filled = copy(buffer, stream)
		if err != nil {
			return err
		}
	}
}
