// Package congestion decides how many Interests a consumer keeps in flight, and
// when one is lost. It reads no clock, so the client and the simulator share it.
package congestion

import (
	"time"

	"ndnfwd/internal/base/clock"
)

const (
	initialRTO = time.Second
	minRTO     = 200 * time.Millisecond
	// minReorder outlasts the 10 ms in which forwarders suppress a retransmission.
	minReorder = 20 * time.Millisecond
	// minQueueDelay is the least rise in round-trip time that ends slow start.
	minQueueDelay = 4 * time.Millisecond
	// minQueueWindow is the least window at which such a rise is taken for a queue.
	minQueueWindow = 16
	maxBackOff     = 8
)

// CheckPeriod is how often to ask Lost about each Interest in flight.
const CheckPeriod = minReorder / 2

// Control is one transfer's window and timeouts. Times count from any fixed moment before it.
type Control struct {
	window   window
	lifetime time.Duration

	rtt         clock.Estimate
	least       time.Duration
	backOff     int
	backedOffAt time.Duration
	// overtakenBefore is when the latest-sent answered Interest left.
	overtakenBefore time.Duration
}

// New returns the control of at most limit Interests that each live for lifetime.
func New(limit int, lifetime time.Duration) *Control {
	return &Control{window: newWindow(limit), lifetime: lifetime}
}

// Window is how many Interests may be in flight.
func (c *Control) Window() int { return int(c.window.size) }

// RTT is the smoothed round-trip time, or 0 before the first answer.
func (c *Control) RTT() time.Duration { return c.rtt.Smoothed }

// Answered takes in Data, whose Interest was last sent at sentAt, as the given attempt from 1.
func (c *Control) Answered(now, sentAt time.Duration, attempt int, marked bool) {
	delay := now - sentAt
	if attempt == 1 {
		c.measure(delay)
		c.overtakenBefore = max(c.overtakenBefore, sentAt)
	}
	// On a slow link the lifetime runs out long before a queue overflows or is marked.
	queued, affordable := max(delay, c.rtt.Smoothed)-c.least, c.lifetime-c.least
	switch {
	case marked || queued > affordable/2:
		c.window.shrink(now, sentAt)
	case c.window.slowStart && c.queueing():
		c.window.startEpoch(now, c.window.size)
	case queued <= affordable/4:
		c.window.grow(now, c.rtt.Smoothed)
	}
}

func (c *Control) measure(delay time.Duration) {
	if !c.rtt.Measured() || delay < c.least {
		c.least = delay
	}
	c.backOff = 0
	c.rtt.Add(delay)
}

func (c *Control) queueing() bool {
	rise := c.rtt.Smoothed - c.least
	return rise > minRTO || c.window.size >= minQueueWindow && rise > max(c.least/2, minQueueDelay)
}

// Lost reports whether an unanswered Interest has timed out or, unless it was
// refused, was overtaken too long ago. If so, the window shrinks.
func (c *Control) Lost(now, sentAt time.Duration, attempt int, refused bool) bool {
	age := now - sentAt
	reorderLimit := c.rtt.Bound(max(c.rtt.Smoothed/2, minReorder)) << min(attempt-1, maxBackOff)
	switch {
	case age >= c.timeout():
		if sentAt >= c.backedOffAt { // once only for all that were in flight together
			c.backOff, c.backedOffAt = min(c.backOff+1, maxBackOff), now
		}
	case refused || age < reorderLimit || sentAt >= c.overtakenBefore:
		return false
	}
	c.window.shrink(now, sentAt)
	return true
}

func (c *Control) timeout() time.Duration {
	timeout := initialRTO
	if c.rtt.Measured() {
		// A slow link's queue grows by whole segments, each of which may take a round trip.
		timeout = c.rtt.Bound(max(minRTO, c.rtt.Smoothed))
	}
	return min(timeout<<c.backOff, c.lifetime)
}
