package group

import (
	"time"

	"ndnfwd/internal/base/clock"
)

const (
	initialWindow, minWindow  = 4, 2
	liveWindow, minLiveWindow = 64, 4

	// A round trip that exceeds the least by a sixteenth, and by minQueue, shows a queue.
	minQueue = 5 * time.Millisecond
	// On a shortPath, the pauses of busy hosts are longer than any queue.
	shortPath = 2 * time.Millisecond
	// At longQueue the window falls slowly, though nothing is lost, and at maxQueue a whole stream's falls fast.
	longQueue, maxQueue = 12 * time.Millisecond, time.Second
	// baseLifetime is how long the least round trip is believed, since paths and caches change.
	baseLifetime = 10 * time.Second
	// calmRounds without a queue show that the path has room again.
	calmRounds = 8
	// smallWindow is too few objects to judge a share of losses by, or to overflow a queue.
	smallWindow = 16
)

// window is how many objects may be under way. Unlike a unicast transfer's, it
// takes a loss for congestion only while a queue shows: on a tree the losses of
// many links add up. In return it does not grow beside a queue, and so yields.
type window struct {
	size, floor, limit float64
	growth             float64 // for each answer of this round, so that no burst comes of it
	live               bool

	rtt      clock.Estimate
	bases    [2]time.Duration // the least round trip of this period and the last
	standing time.Duration    // the least round trip of the last round, which a busy host's pauses do not raise
	baseEnds time.Duration
	round    round
	usual    round // the sum of the small ones
	stray    int   // recent losses with no queue
	calm     int
	shrunk   bool
	shrunkAt time.Duration
}

// round lasts until something that was sent during it is answered.
type round struct {
	began, least   time.Duration
	answered, lost int64
	full           bool // the window was half used
}

func newWindow(limit int) window {
	return window{size: min(initialWindow, float64(limit)), floor: min(minWindow, float64(limit)), limit: float64(limit),
		growth: 1, bases: [2]time.Duration{never, never}, round: round{least: never}}
}

func (w *window) objects() int64 { return int64(w.size) }

// base is the round trip of the empty path, or 0 before the first answer.
func (w *window) base() time.Duration {
	if !w.rtt.Measured() {
		return 0
	}
	return min(w.bases[0], w.bases[1])
}

func (w *window) queued(rtt time.Duration) bool { return rtt-w.base() > max(w.base()/16, minQueue) }

// use notes how many objects are under way.
func (w *window) use(objects int64) { w.round.full = w.round.full || 2*objects >= w.objects() }

// measure takes in a round trip.
func (w *window) measure(sample, now time.Duration) {
	if now >= w.baseEnds {
		w.bases, w.baseEnds = [2]time.Duration{sample, w.bases[0]}, now+baseLifetime
	}
	w.bases[0], w.round.least = min(w.bases[0], sample), min(w.round.least, sample)
	w.rtt.Add(sample)
}

// answer takes in objects that have arrived, the last of which was sent or asked for at sentAt.
func (w *window) answer(objects int64, sentAt, now time.Duration) {
	w.round.answered += objects
	switch queue := w.standing - w.base(); {
	case w.rtt.Smoothed-w.base() > maxQueue && !w.live:
		w.shrink(sentAt, now)
	case queue > max(longQueue, w.base()/10):
		if w.size > initialWindow {
			w.size = max(w.size-0.5*float64(objects)/w.size, initialWindow)
		}
	case w.round.full:
		w.size = min(w.size+w.growth*float64(objects), w.limit)
	}
	if sentAt >= w.round.began && w.round.answered > 0 {
		w.endRound(sentAt, now)
	}
}

func (w *window) endRound(sentAt, now time.Duration) {
	ended := w.round
	w.round = round{began: now, least: never}
	if ended.least == never {
		ended.least = w.rtt.Smoothed
	}
	w.standing = ended.least
	share := w.deliveredShare(&ended)
	w.calm++
	if w.queued(ended.least) || share < 0.9 {
		w.calm = 0
	}
	switch {
	case share < 0.75:
		w.shrink(sentAt, now)
	case w.calm == 0:
		w.growth = 0.25 / w.size
	case !w.shrunk:
		w.growth = 1
	case w.calm < calmRounds:
		w.growth = 0.5 / w.size
	default:
		w.growth = 0.25
	}
}

// deliveredShare compares a round's deliveries with the path's under a small window.
// A fall shows a bottleneck whose queue is too short to time.
func (w *window) deliveredShare(ended *round) float64 {
	total := ended.answered + ended.lost
	if w.size <= smallWindow {
		w.usual.answered, w.usual.lost = w.usual.answered+ended.answered, w.usual.lost+ended.lost
	}
	if total < smallWindow {
		return 1
	}
	usual := float64(w.usual.answered+1) / float64(w.usual.answered+w.usual.lost+1)
	return float64(ended.answered) / float64(total) / usual
}

// keepLive fits the window to a live stream, which comes in bursts that it cannot be measured for.
func (w *window) keepLive() {
	w.live = true
	w.size, w.floor = max(w.size, min(liveWindow, w.limit)), min(minLiveWindow, w.limit)
}

// lose takes in objects that did not arrive.
func (w *window) lose(objects int64, sentAt, now time.Duration) {
	w.round.lost += objects
	switch {
	case objects == 0:
	case !w.queued(w.rtt.Smoothed) || w.stray > 1 && w.base() < shortPath && !w.queued(w.standing):
		w.stray = min(w.stray+1, calmRounds)
	case w.live && w.rtt.Smoothed-w.base() > maxQueue: // so long a wait is for the source
	default:
		w.shrink(sentAt, now)
	}
}

// shrink halves the window, once only for all that were under way together.
func (w *window) shrink(sentAt, now time.Duration) {
	if w.shrunk && sentAt < w.shrunkAt {
		return
	}
	kept := 0.5
	if w.stray > 1 { // the path loses by itself, so this loss may not be the queue's
		kept = min(max(float64(w.base())/float64(max(w.rtt.Smoothed, 1)), kept), 0.85)
	}
	w.stray /= 2
	w.size, w.calm, w.growth = max(w.size*kept, w.floor), 0, 0
	w.shrunk, w.shrunkAt = true, now
}
