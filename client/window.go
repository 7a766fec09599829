package client

import (
	"math"
	"time"

	"ndnfwd/internal/base/clock"
)

// CUBIC's constants, from RFC 9438.
const (
	cubicC    = 0.4
	cubicBeta = 0.7
	renoAlpha = 3 * (1 - cubicBeta) / (1 + cubicBeta)
)

const (
	initialWindow = 4
	minWindow     = 2

	initialRTO = time.Second
	minRTO     = 200 * time.Millisecond
	// minReorder outlasts the 10 ms in which forwarders suppress a retransmission.
	minReorder = 20 * time.Millisecond
	// minQueueDelay is the least rise in round-trip time that ends slow start.
	minQueueDelay = 4 * time.Millisecond
)

// window is a CUBIC congestion window, counted in segments.
type window struct {
	size, limit float64
	slowStart   bool
	plateau     float64   // the size that CUBIC returns to
	k           float64   // seconds from epoch to the plateau
	reno        float64   // the size that AIMD would have
	epoch       time.Time // the start of this round of growth
	decreasedAt time.Time
}

func newWindow(limit int) window {
	return window{size: min(initialWindow, float64(limit)), limit: float64(limit), slowStart: true}
}

// grow takes account of one segment that arrived unmarked.
func (w *window) grow(now time.Time, rtt *pathTimes) {
	if w.slowStart && w.size >= 16 && rtt.queueing() {
		w.startEpoch(now, w.size)
	}
	if w.slowStart {
		w.size = min(w.size+1, w.limit)
		return
	}
	t := (now.Sub(w.epoch) + rtt.Smoothed).Seconds() - w.k
	target := min(max(cubicC*t*t*t+w.plateau, w.size), 1.5*w.size)
	w.reno += renoAlpha / w.size
	w.size = min(max(w.size+(target-w.size)/w.size, w.reno), w.limit)
}

// shrink reacts to a mark or a loss, but once only for all that were in flight together.
func (w *window) shrink(now, sentAt time.Time) {
	if sentAt.Before(w.decreasedAt) {
		return
	}
	plateau := w.size
	if w.size < w.plateau { // yield to a newer flow
		plateau *= (1 + cubicBeta) / 2
	}
	w.size, w.decreasedAt = min(max(w.size*cubicBeta, minWindow), w.limit), now
	w.startEpoch(now, plateau)
}

func (w *window) startEpoch(now time.Time, plateau float64) {
	w.slowStart, w.epoch, w.plateau, w.reno = false, now, plateau, w.size
	w.k = math.Cbrt(max(plateau-w.size, 0) / cubicC)
}

// pathTimes are the timeouts that a transfer derives from its round-trip time.
type pathTimes struct {
	clock.Estimate
	least       time.Duration
	backoff     int
	backedOffAt time.Time
}

func (e *pathTimes) add(sample time.Duration) {
	if !e.Measured() || sample < e.least {
		e.least = sample
	}
	e.backoff = 0
	e.Add(sample)
}

// backOff doubles the timeout, but once only for all that were in flight together.
func (e *pathTimes) backOff(now, sentAt time.Time) {
	if !sentAt.Before(e.backedOffAt) {
		e.backoff, e.backedOffAt = min(e.backoff+1, 8), now
	}
}

func (e *pathTimes) timeout() time.Duration {
	if !e.Measured() {
		return initialRTO << e.backoff
	}
	// The allowance never falls below minRTO, or a steady long path would time out on jitter.
	return e.Bound(minRTO) << e.backoff
}

// reorderLimit is how long a segment may take after a later one has overtaken it.
func (e *pathTimes) reorderLimit() time.Duration {
	return e.Bound(max(e.Smoothed/2, minReorder))
}

func (e *pathTimes) queueing() bool { return e.Smoothed > e.least+max(e.least/2, minQueueDelay) }
