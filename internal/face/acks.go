package face

import (
	"encoding/binary"
	"time"

	"ndnfwd/internal/ndn"
)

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
	r.timeouts = 0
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
	age, sent := r.firstTx+uint64(len(window))-tx, &r.sentAt[tx%windowFrames]
	if age == 0 || age > windowFrames || *sent == 0 {
		return
	}
	r.rtt.Add(now - (*sent - 1))
	*sent = 0
	if int64(at) <= 0 {
		r.movedAt = now
	}
	if int64(at) < 0 {
		return
	}
	window[at].acked = true
	if int64(tx+1-r.ackedUntil) > 0 {
		r.ackedUntil = tx + 1
	}
	if at == 0 {
		r.slide()
	}
}
