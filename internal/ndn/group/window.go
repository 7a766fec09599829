package group

import (
	"math"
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
	// There, a stream of an object in each busyPace or faster may be bound by its hosts, whose work per
	// object falls as batches grow. It is allowed delays up to maxBusyDelay, until a queue is seen to overflow.
	busyPace, maxBusyDelay = time.Millisecond, 100 * time.Millisecond
	// At longQueue the window falls slowly, though nothing is lost, and at maxQueue a whole stream's falls fast.
	longQueue, maxQueue = 12 * time.Millisecond, time.Second
	// markTime is how long a congestion mark shows that a delay is a queue's. A real one marks again sooner.
	markTime = 2 * time.Second
	// calmRounds without a queue show that the path has room again.
	calmRounds = 8
	// smallWindow is too few objects to overflow a queue.
	smallWindow = 6
	// fewestJudged is enough objects to judge a share of losses by.
	fewestJudged = 16
)

// window is how many objects may be under way. Unlike a unicast transfer's, it
// takes a loss for congestion only while a queue shows: on a tree the losses of
// many links add up. In return it does not grow beside a queue, and so yields.
type window struct {
	size, floor, limit float64
	growth             float64 // for each answer of this round, so that no burst comes of it
	live               bool

	rtt       clock.Estimate
	least     recentLeast
	rerouted  bool          // least is of another path
	standing  time.Duration // the least round trip of the last round, which a busy host's pauses do not raise
	round     round
	usual     deliveries // under small windows
	undelayed deliveries // in rounds that showed no delay
	worst     deliveries // beside those
	unjudged  deliveries
	stray     int // recent losses with no queue
	calm      int
	markedTo  time.Duration
	shrunk    bool
	shrunkAt  time.Duration
}

// round lasts until something that was sent during it is answered.
type round struct {
	began, least time.Duration
	full         bool // the window was half used
	deliveries
}

type deliveries struct{ answered, lost int64 }

func (d *deliveries) add(more deliveries) {
	d.answered += more.answered
	d.lost += more.lost
}

func (d *deliveries) share() float64 { return float64(d.answered+1) / float64(d.answered+d.lost+1) }

// shareBeside compares the share with another, allowing for so many standard deviations of chance.
func (d *deliveries) shareBeside(usual *deliveries, deviations float64) float64 {
	objects, expected := float64(d.answered+d.lost+1), usual.share()
	chance := deviations * math.Sqrt(expected*(1-expected)/objects)
	return (d.share() + chance) / expected
}

func newWindow(limit int) window {
	return window{size: min(initialWindow, float64(limit)), floor: min(minWindow, float64(limit)), limit: float64(limit),
		growth: 1, round: round{least: never}}
}

func (w *window) objects() int64 { return int64(w.size) }

// base is the round trip of the empty path, or 0 before the first answer.
func (w *window) base() time.Duration { return w.least.value() }

func (w *window) delayed(rtt time.Duration) bool { return rtt-w.base() > max(w.base()/16, minQueue) }

// overflowed reports whether a queue has been seen to fill. It may cease to, as the path's own losses become better known.
func (w *window) overflowed() bool {
	return w.round.began < w.markedTo || w.burstShare(&w.worst) < 0.85
}

// burstShare allows much for chance, since the worst of thousands of samples is judged.
func (w *window) burstShare(d *deliveries) float64 { return d.shareBeside(&w.undelayed, 4) }

func (w *window) busyHosts(rtt time.Duration) bool {
	allowed := min(max(time.Duration(w.size)*busyPace, longQueue), maxBusyDelay)
	return w.base() < shortPath && rtt < allowed && !w.overflowed()
}

func (w *window) queued(rtt time.Duration) bool { return w.delayed(rtt) && !w.busyHosts(rtt) }

// use notes how many objects are under way.
func (w *window) use(objects int64) { w.round.full = w.round.full || 2*objects >= w.objects() }

// measure takes in a round trip.
func (w *window) measure(sample, now time.Duration) {
	w.measureBase(sample, now)
	w.note(sample)
}

// measureQueue is measure for an answer that is known to have queued for so long.
func (w *window) measureQueue(sample, queued, now time.Duration) {
	w.measureBase(sample, now)
	w.note(w.base() + queued)
}

// measureBase lowers the other estimates with the base. Else a path that has become shorter would seem to have a queue.
func (w *window) measureBase(sample, now time.Duration) {
	former := w.base()
	if w.rerouted {
		w.rerouted, w.least, w.standing = false, recentLeast{}, 0
	}
	w.least.add(sample, now)
	if fall := former - w.base(); fall > 0 {
		w.rtt.Smoothed = max(w.rtt.Smoothed-fall, w.base())
		w.standing -= fall
	}
}

func (w *window) note(roundTrip time.Duration) {
	w.round.least = min(w.round.least, roundTrip)
	w.rtt.Add(roundTrip)
}

// answer takes in objects that have arrived, the last of which was sent or asked for at sentAt.
func (w *window) answer(objects int64, sentAt, now time.Duration) {
	w.round.answered += objects
	switch queue := w.standing - w.base(); {
	case w.rtt.Smoothed-w.base() > maxQueue && !w.live:
		w.shrink(sentAt, now)
	case queue > max(longQueue, w.base()/10) && !w.busyHosts(w.standing):
		if w.size > initialWindow {
			w.size = max(w.size-0.5*float64(objects)/w.size, initialWindow)
		}
	case w.growth == 1 && w.delayed(w.rtt.Smoothed): // to double once more would overflow a short queue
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
	share := w.judgeDeliveries(&ended)
	w.calm++
	if w.queued(ended.least) || share < 0.9 {
		w.calm = 0
	}
	switch {
	case share < 0.75:
		w.shrink(sentAt, now)
	case w.calm == 0:
		w.growth = 0.25 / w.size
	case w.delayed(ended.least):
		w.growth = 0.1
	case !w.shrunk:
		w.growth = 1
	case w.calm < calmRounds:
		w.growth = 0.5 / w.size
	default:
		w.growth = 0.25
	}
}

// judgeDeliveries compares the latest deliveries with the path's under a small window. A fall
// shows a bottleneck whose queue is too short to time.
func (w *window) judgeDeliveries(ended *round) (share float64) {
	if w.size <= smallWindow {
		w.usual.add(ended.deliveries)
	}
	if !w.delayed(ended.least) {
		w.undelayed.add(ended.deliveries)
	}
	w.unjudged.add(ended.deliveries)
	if w.unjudged.answered+w.unjudged.lost < fewestJudged {
		return 1
	}
	share = w.unjudged.shareBeside(&w.usual, 2)
	if w.burstShare(&w.unjudged) < w.burstShare(&w.worst) {
		w.worst = w.unjudged
	}
	w.unjudged = deliveries{}
	return share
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
	case !w.delayed(w.rtt.Smoothed) || w.stray > 1 && w.base() < shortPath && !w.queued(w.standing):
		w.stray = min(w.stray+1, calmRounds)
	case w.live && w.rtt.Smoothed-w.base() > maxQueue: // so long a wait is for the source
	default:
		w.shrink(sentAt, now)
	}
}

// mark takes in a congestion mark.
func (w *window) mark(sentAt, now time.Duration) {
	w.markedTo = now + markTime
	w.shrink(sentAt, now)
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
	w.stray = max(w.stray-1, 0)
	w.size, w.calm, w.growth = max(w.size*kept, w.floor), 0, 0
	w.shrunk, w.shrunkAt = true, now
}
