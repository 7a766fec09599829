package client

import (
	"context"
	"errors"
	"sync"
	"time"

	"ndnfwd/internal/base/clock"
)

// groupEnd runs one of package group's state machines on a client and the real clock.
type groupEnd struct {
	client *Client
	began  time.Time

	mu      sync.Mutex
	changed chan struct{} // nil while nobody waits
	closed  bool
	failure error

	onDeadline func() // is called without the lock
	timer      *time.Timer
	timerAt    time.Duration
}

func newGroupEnd(c *Client) groupEnd {
	return groupEnd{client: c, began: time.Now(), timerAt: clock.Never}
}

func (e *groupEnd) now() time.Duration { return time.Since(e.began) }

// send drops errors: they end the client, which wait reports.
func (e *groupEnd) send(packet []byte, headers Headers) { _ = e.client.Send(packet, headers) }

// arm has onDeadline called by a time.
func (e *groupEnd) arm(deadline time.Duration) {
	if deadline >= e.timerAt || e.closed {
		return
	}
	e.timerAt = deadline
	if e.timer != nil {
		e.timer.Reset(deadline - e.now())
		return
	}
	e.timer = time.AfterFunc(deadline-e.now(), func() {
		e.mu.Lock()
		e.timerAt = clock.Never
		e.mu.Unlock()
		if e.client.Err() == nil {
			e.onDeadline()
		}
	})
}

func (e *groupEnd) wake() {
	if e.changed != nil {
		close(e.changed)
		e.changed = nil
	}
}

func (e *groupEnd) fail(err error) {
	if e.failure == nil {
		e.failure = err
	}
	e.wake()
}

// wait gives up the lock until wake is called or a period has passed.
func (e *groupEnd) wait(ctx context.Context, period time.Duration) error {
	if e.closed {
		return ErrClosed
	}
	if e.changed == nil {
		e.changed = make(chan struct{})
	}
	changed, timer := e.changed, time.NewTimer(period)
	defer timer.Stop()
	e.mu.Unlock()
	defer e.mu.Lock()
	select {
	case <-changed:
	case <-timer.C:
	case <-ctx.Done():
		return ctx.Err()
	case <-e.client.Done():
		return e.client.Err()
	}
	return nil
}

// shut takes the lock, and reports whether the end was open until now.
func (e *groupEnd) shut() bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	wasOpen := !e.closed
	e.closed = true
	if e.timer != nil {
		e.timer.Stop()
	}
	e.wake()
	return wasOpen
}

// unlessAway drops the error of a command that found the forwarder away, if the client waits for its return.
func (e *groupEnd) unlessAway(err error) error {
	e.client.mu.Lock()
	defer e.client.mu.Unlock()
	if e.client.reconnect != nil && e.client.err == nil && (errors.Is(err, ErrTimeout) || errors.Is(err, ErrDisconnected)) {
		return nil
	}
	return err
}
