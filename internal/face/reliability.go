package face

import (
	"encoding/binary"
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

	maxBackOff = 2 * time.Second
	ackSize    = 12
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
	backedOff  time.Duration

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
	}
	return window[0].sent + r.rtt.Timeout()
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
	frame.HasTxSequence = waiting < windowFrames && len(r.wires.items()) < windowBytes
	l.head = frame.AppendHead(l.head[:0])
	size := len(l.head) + len(frame.Fragment)
	if frame.HasTxSequence {
		r.window.push(unacked{sent: l.Now, size: int32(size), retries: retries})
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

// takeAcks returns as many of the owed Acks as fit into a frame of this size.
func (r *reliability) takeAcks(f *Face, size int) []byte {
	const lengthGrowth = 2
	room := ndn.MaxPacketSize
	if mtu := f.EffectiveMTU(); mtu > 0 {
		room = min(room, mtu)
	}
	owed := r.owed.items()
	owed = owed[:min(len(owed), max(room-size-lengthGrowth, 0)/ackSize*ackSize)]
	r.owed.pop(len(owed))
	return owed
}

func (l *Link) sendAcks(f *Face, r *reliability) {
	const emptyFrameSize = 2
	for acks := r.takeAcks(f, emptyFrameSize); len(acks) > 0; acks = r.takeAcks(f, emptyFrameSize) {
		if f.Up() {
			l.head = (&ndn.Frame{Acks: acks}).AppendHead(l.head[:0])
			l.transmit(f, nil)
		}
	}
}

// receiveReliably takes a frame's Acks, owes one for it, and reports whether it is new.
func (l *Link) receiveReliably(f *Face, frame *ndn.Frame) (fresh bool) {
	r := f.lockReliability()
	defer l.unlock(f, r)
	for _, ack := range ndn.Elements(frame.Acks) {
		r.acknowledge(binary.BigEndian.Uint64(ack), l.Now)
	}
	if !frame.HasTxSequence || len(frame.Fragment) == 0 {
		return true
	}
	if len(r.owed.items()) == 0 {
		r.ackAt = l.Now + ackDelay
	}
	var ack [ackSize]byte
	r.owed.push(ndn.AppendSequence(ack[:0], ndn.TypeAck, frame.TxSequence)...)
	if len(r.owed.items()) >= maxOwedAcks*ackSize {
		l.sendAcks(f, r)
	}
	if !frame.HasSequence || f.LinkType != PointToPoint { // several senders may use one Sequence
		return true
	}
	seen := &r.recent[frame.Sequence%windowFrames]
	fresh = seen.sequence != frame.Sequence || seen.until <= l.Now
	*seen = received{frame.Sequence, l.Now + maxRetransmissions*r.rtt.Timeout()}
	return fresh
}

func (r *reliability) acknowledge(tx uint64, now time.Duration) {
	window, at := r.window.items(), tx-r.firstTx
	if at >= uint64(len(window)) || window[at].acked {
		return
	}
	window[at].acked = true
	r.rtt.Add(now - window[at].sent)
	if int64(tx+1-r.ackedUntil) > 0 {
		r.ackedUntil = tx + 1
	}
	if at == 0 {
		r.slide()
	}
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
	// Late Acks give no sample, so only backing off finds a round trip that has outgrown the timeout.
	if lost.retries > 0 && !r.overtaken() && lost.sent >= r.backedOff {
		r.rtt.BackOff(maxBackOff)
		r.backedOff = l.Now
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
