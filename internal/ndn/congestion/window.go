package congestion

import (
	"math"
	"time"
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
)

// window is a CUBIC congestion window, counted in segments.
type window struct {
	size, limit float64
	slowStart   bool
	plateau     float64       // the size that CUBIC returns to
	k           float64       // seconds from epoch to the plateau
	reno        float64       // the size that AIMD would have
	epoch       time.Duration // the start of this round of growth
	decreasedAt time.Duration
}

func newWindow(limit int) window {
	return window{size: min(initialWindow, float64(limit)), limit: float64(limit), slowStart: true}
}

// grow takes account of one segment that arrived unmarked.
func (w *window) grow(now time.Duration, rtt time.Duration) {
	if w.slowStart {
		w.size = min(w.size+1, w.limit)
		return
	}
	t := (now - w.epoch + rtt).Seconds() - w.k
	target := min(max(cubicC*t*t*t+w.plateau, w.size), 1.5*w.size)
	w.reno += renoAlpha / w.size
	w.size = min(max(w.size+(target-w.size)/w.size, w.reno), w.limit)
}

// shrink reacts to a mark or a loss, but once only for all that were in flight together.
func (w *window) shrink(now, sentAt time.Duration) {
	if sentAt < w.decreasedAt {
		return
	}
	plateau := w.size
	if w.size < w.plateau { // yield to a newer flow
		plateau *= (1 + cubicBeta) / 2
	}
	w.size, w.decreasedAt = min(max(w.size*cubicBeta, minWindow), w.limit), now
	w.startEpoch(now, plateau)
}

func (w *window) startEpoch(now time.Duration, plateau float64) {
	w.slowStart, w.epoch, w.plateau, w.reno = false, now, plateau, w.size
	w.k = math.Cbrt(max(plateau-w.size, 0) / cubicC)
}
