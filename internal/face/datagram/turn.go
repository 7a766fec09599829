package datagram

import (
	"slices"

	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/ndn"
)

const (
	turnInterests = 128
	turnBatches   = 8
)

// Turn shares a worker's time among sockets that all have more than it can read.
// A turn ends once it has let Interests in, but goes on through Data, which finishes
// work that is half done. So overload costs Interests, and not the answers to them.
type Turn struct {
	fewer int // than a full batch, since the messages are merged Interests
}

// Take calls read, which queues the frames of at most so many messages and returns their number.
func (t *Turn) Take(w poll.Worker, read func(most int) int) poll.Load {
	load := poll.Light
	for range turnBatches {
		most, before := BatchSize-t.fewer, w.InterestsTaken()
		count := read(most)
		interests := int(w.InterestsTaken() - before)
		t.fewer = 0
		if interests > count {
			t.fewer = BatchSize - min(max(count*turnInterests/interests, 1), BatchSize)
		}
		if count >= min(most, BatchSize/8) {
			load = poll.Moderate
		}
		if count < most {
			return load
		} else if 4*interests > count {
			break
		}
		w.Drain()
	}
	return poll.Overload
}

// EndTurn ends a worker's turn at a relay. A group's objects leave before the next turn's can.
func (b *Boxes) EndTurn(w poll.Worker, relay *poll.Relay, load poll.Load) {
	if relay.Spread() {
		w.Drain()
		if out := b.Out[w.WorkerIndex()]; out.holdsObject() {
			out.Flush()
		}
	}
	relay.End(w, load)
}

// holdsObject reports whether the frames since the last look may have a group's object.
func (o *Outbox) holdsObject() bool {
	unseen := o.frames[o.seen:]
	o.seen = len(o.frames)
	return slices.ContainsFunc(unseen, func(f queuedFrame) bool { return beginsObject(o.buffer[f.start+f.linkSize : f.start+f.size]) })
}

// beginsObject looks for Data whose name ends in a sequence number, or is cut off.
func beginsObject(wire []byte) bool {
	var frame ndn.Frame
	if frame.Decode(wire) != nil || frame.FragIndex > 0 || len(frame.Fragment) == 0 || frame.Fragment[0] != ndn.TypeData {
		return false
	}
	header := 2 // a fragment holds less than the Data's length says
	if len(frame.Fragment) > 1 && frame.Fragment[1] == 253 {
		header = 4
	}
	_, name, _, whole := ndn.Next(frame.Fragment[min(header, len(frame.Fragment)):])
	var last uint64
	for typ := range ndn.Elements(name) {
		last = typ
	}
	return !whole || last == ndn.TypeSequenceNumber
}
