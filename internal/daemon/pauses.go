package daemon

import (
	"strconv"
	"time"

	"ndnfwd/internal/plane"
)

// pauseBounds are the upper ends of the classes in which pauses are counted.
var pauseBounds = [...]time.Duration{
	100 * time.Microsecond, 250 * time.Microsecond, 500 * time.Microsecond, time.Millisecond, 2 * time.Millisecond,
	5 * time.Millisecond, 10 * time.Millisecond, 50 * time.Millisecond, 250 * time.Millisecond,
}

// pauseWindow is the least time for which a pause stays the longest, so that every scrape sees it.
const pauseWindow = time.Minute

// pauses measures how long the control plane holds up the workers. Only the control plane touches it.
type pauses struct {
	began   time.Duration
	counts  [len(pauseBounds) + 1]uint64
	window  int64
	longest [2]time.Duration // in this window and the one before
}

// Pausing implements forward.PauseMeter.
func (h *host) Pausing() { h.pauses.began = (*Daemon)(h).now() }

// Resuming implements forward.PauseMeter.
func (h *host) Resuming() { h.pauses.record((*Daemon)(h).now()) }

func (p *pauses) record(now time.Duration) {
	length, class := now-p.began, 0
	for class < len(pauseBounds) && length > pauseBounds[class] {
		class++
	}
	p.counts[class]++
	p.turn(now)
	p.longest[0] = max(p.longest[0], length)
}

func (p *pauses) turn(now time.Duration) {
	window := int64(now / pauseWindow)
	for range min(window-p.window, 2) {
		p.longest = [2]time.Duration{0, p.longest[0]}
	}
	p.window = max(p.window, window)
}

// Report implements plane.Reporter.
func (p *pauses) Report(c plane.Exclusive, r *plane.Report) {
	p.turn(c.Now())
	r.Add("longest_pause_seconds", "The longest time for which control work stopped forwarding, in the last one to two minutes.",
		max(p.longest[0], p.longest[1]).Seconds())
	total := uint64(0)
	for class, count := range p.counts {
		bound := "+Inf"
		if class < len(pauseBounds) {
			bound = strconv.FormatFloat(pauseBounds[class].Seconds(), 'f', -1, 64)
		}
		total += count
		r.Add("pauses_total", "Stops of forwarding that lasted up to so many seconds.", float64(total), "up_to", bound)
	}
}
