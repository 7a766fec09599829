package face

import (
	"slices"
	"sync"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/ndn"
)

// NDNLPv2 link reliability. The first three values are NFD's.
const (
	maxRetransmissions = 3
	ackDelay           = 5 * time.Millisecond // how long an Ack waits for a frame to ride on
	lossThreshold      = 3                    // how far Acks run ahead of a frame that is lost

	maxBackOff = 2 * time.Second // beyond four round trips
	// A timeout repeats one frame, and the others wait for news of it, unless this many brought nothing at all.
	patientTimeouts = 2
	ackSize         = 12
	// Limits of one face. A frame that finds the window full is sent once, unprotected.
	windowFrames = 4096
	windowBytes  = 4 << 20
	maxOwedAcks  = 256 // more are sent without waiting
)

// reliability is a face's state for link reliability. Each transmission has a
// TxSequence of its own, so the window is in order of both number and time, and
// only its first frame can be the next to be lost.
type reliability struct {
	lock    sync.Mutex
	watched bool // some worker's Link keeps its deadlines

	window     fifo[unacked]
	wires      fifo[byte] // of the window's frames
	firstTx    uint64     // of the window's first frame
	ackedUntil uint64     // one past the latest TxSequence that was acknowledged
	rtt        clock.RTT
	// A slow link's queue delays Acks without losing them. So the timeout runs from the last
	// sign that the queue moves, and an Ack that comes after its frame was given up is a sample too.
	movedAt  time.Duration
	sentAt   [windowFrames]time.Duration // by TxSequence, modulo the length; plus one, and 0 once sampled
	timeouts int                         // since the peer was last heard

	owed   fifo[byte] // whole Ack elements
	ackAt  time.Duration
	recent [windowFrames]received // by Sequence, modulo the length
}

type unacked struct {
	sent    time.Duration
	size    int32
	retries uint8
	acked   bool
}

type received struct {
	sequence uint64
	until    time.Duration
}

// lockReliability returns the face's state, which is made on first use.
func (f *Face) lockReliability() *reliability {
	if f.reliability.Load() == nil {
		first := f.sequence.Load() // random, so that a restart is not taken for a repetition
		f.reliability.CompareAndSwap(nil, &reliability{firstTx: first, ackedUntil: first})
	}
	r := f.reliability.Load()
	r.lock.Lock()
	return r
}

// unlock makes sure that the state's next deadline is kept.
func (l *Link) unlock(f *Face, r *reliability) {
	if next := r.deadline(); next != clock.Never {
		if !r.watched {
			r.watched, l.watched = true, append(l.watched, f)
		}
		l.Arm(next)
	}
	r.lock.Unlock()
}

func (r *reliability) deadline() time.Duration {
	if len(r.owed.items()) > 0 {
		return min(r.ackAt, r.lostAt())
	}
	return r.lostAt()
}

// lostAt returns when the window's first frame is to be taken as lost.
func (r *reliability) lostAt() time.Duration {
	window := r.window.items()
	switch {
	case len(window) == 0:
		return clock.Never
	case r.overtaken():
		// Workers flush on their own, so order alone proves no loss.
		return window[0].sent + min(r.rtt.Smoothed*5/4+ackDelay, r.rtt.Timeout())
	case r.passed():
		return window[0].sent + r.rtt.Timeout()
	}
	return max(window[0].sent, r.movedAt) + r.rtt.Timeout()
}

// passed reports whether a frame later than the window's first has been acknowledged.
func (r *reliability) passed() bool { return int64(r.ackedUntil-r.firstTx) > 0 }

// repeatsAfter returns how long the link takes to send a lost frame again, or 0 if it never does.
func (f *Face) repeatsAfter() time.Duration {
	if !f.Reliability {
		return 0
	}
	r := f.lockReliability()
	defer r.lock.Unlock()
	return r.rtt.Timeout()
}

func (r *reliability) overtaken() bool { return int64(r.ackedUntil-r.firstTx) > lossThreshold }

func (l *Link) sendReliably(f *Face, frame *ndn.Frame) bool {
	r := f.lockReliability()
	defer l.unlock(f, r)
	return l.sendAndKeep(f, r, *frame, 0)
}

func (l *Link) sendAndKeep(f *Face, r *reliability, frame ndn.Frame, retries uint8) bool {
	waiting := len(r.window.items())
	frame.TxSequence = r.firstTx + uint64(waiting)
	frame.HasTxSequence = waiting < windowFrames && len(r.wires.items()) < l.Scale.Of(windowBytes, windowBytes/16)
	l.head = frame.AppendHead(l.head[:0])
	size := len(l.head) + len(frame.Fragment)
	if frame.HasTxSequence {
		r.window.push(unacked{sent: l.Now, size: int32(size), retries: retries})
		r.sentAt[frame.TxSequence%windowFrames] = l.Now + 1
		r.wires.push(l.head...)
		r.wires.push(frame.Fragment...)
	} else {
		l.Unprotected++
	}
	frame.Acks = r.takeAcks(f, size)
	if len(frame.Acks) > 0 {
		l.head = frame.AppendHead(l.head[:0])
	}
	// A frame that the transport refuses, but the window keeps, is only late.
	return l.transmit(f, frame.Fragment) || frame.HasTxSequence
}

// slide takes the first frame out of the window, and the acknowledged ones behind it.
func (r *reliability) slide() {
	for i, frame := range r.window.items() {
		if i > 0 && !frame.acked {
			break
		}
		r.window.pop(1)
		r.wires.pop(int(frame.size))
		r.firstTx++
	}
}

// Repair sends the retransmissions and Acks that are due on the faces that a
// worker, this one or another, watches. No other worker may be forwarding.
func (l *Link) Repair(watcher *Link) {
	watcher.watched = slices.DeleteFunc(watcher.watched, func(f *Face) bool {
		r := f.reliability.Load()
		if !f.Reliability || f.Faults&Closed != 0 {
			f.reliability.Store(nil)
			return true
		}
		for r.lostAt() <= l.Now {
			l.retransmit(f, r)
		}
		if r.ackAt <= l.Now {
			l.sendAcks(f, r)
		}
		l.Arm(r.deadline())
		r.watched = r.deadline() != clock.Never
		return !r.watched
	})
}

func (l *Link) retransmit(f *Face, r *reliability) {
	lost := r.window.items()[0]
	l.resent = append(l.resent[:0], r.wires.items()[:lost.size]...)
	if !r.passed() && r.timeouts < patientTimeouts {
		r.timeouts++
		r.rtt.BackOff(maxBackOff + 4*r.rtt.Smoothed)
		r.movedAt = l.Now
	}
	r.slide()
	var frame ndn.Frame
	switch mtu := f.EffectiveMTU(); {
	case !f.Up():
		l.Drop(f, drop.FaceDown)
	case mtu > 0 && len(l.resent) > mtu:
		l.Drop(f, drop.OverMTU)
	case lost.retries == maxRetransmissions || frame.Decode(l.resent) != nil:
		l.Drop(f, drop.Unacknowledged)
	default:
		l.Retransmissions++
		l.sendAndKeep(f, r, frame, lost.retries+1)
	}
}
