package group

import (
	"time"

	"ndnfwd/internal/ndn"
)

// lead keeps a receiver that catches up from a cache from flooding the way to the source.
// The window that a cache's answers have opened is good only as far as that cache reaches.
type lead struct {
	size    float64 // of the window, when the source last answered
	lagging bool
	cached  int64 // the highest counter that a cache has told of
}

// limit is the highest counter to ask for.
func (l *lead) limit(latest int64) int64 {
	if !l.lagging {
		return MaxCounter
	}
	return max(l.cached, latest) + int64(l.size)
}

func (l *lead) follow(stamp Stamp, w *window) {
	if stamp.Cached {
		l.lagging, l.cached = true, max(l.cached, stamp.Latest)
		l.size = min(l.size, w.size)
		return
	}
	if l.lagging {
		w.size = min(w.size, max(l.size, w.floor))
	}
	l.lagging, l.size = false, w.size
}

// passageOf reads the headers of an object.
func (r *Receiver) passageOf(headers *ndn.Headers, now time.Duration) passage {
	way := passage{marked: headers.CongestionMark != 0}
	if stamp, ok := StampOf(headers); ok {
		way.stamped, way.queued = true, r.transits.queued(stamp, now)
		r.lead.follow(stamp, &r.window)
	}
	return way
}
