package datagram

import "ndnfwd/internal/face/poll"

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
func (t *Turn) Take(w poll.Worker, read func(most int) int) {
	for range turnBatches {
		most, before := BatchSize-t.fewer, w.InterestsTaken()
		count := read(most)
		interests := int(w.InterestsTaken() - before)
		t.fewer = 0
		if interests > count {
			t.fewer = BatchSize - min(max(count*turnInterests/interests, 1), BatchSize)
		}
		if count < most || 4*interests > count {
			return
		}
		w.Drain()
	}
}
