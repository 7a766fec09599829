package forward

import (
	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

const lineLength = 32

// line is packets that have been decoded and wait for the pipelines. The table
// memory that they need is fetched for all of them at once, so those waits overlap.
type line struct {
	count   int
	kinds   [lineLength]kind
	packets [lineLength]plane.Packet
	routed  []*ndn.HashedName
	wishes  prefetch.Wishlist
}

func newLine(key ndn.HashKey) *line {
	l := new(line)
	for i := range l.packets {
		l.packets[i].Name.Key = key
	}
	return l
}

// Queue is Receive for a frame among many. It has the same outcome, but may put
// the work off, so the frame's bytes must stay until Drain or End.
func (w *Worker) Queue(f *face.Face, from face.Endpoint, wire []byte) {
	if w.line == nil {
		w.line = newLine(w.engine.key)
	}
	w.frames++
	l := w.line
	p := &l.packets[l.count]
	l.kinds[l.count] = w.decode(p, f, from, wire)
	if l.kinds[l.count] == noPacket {
		return
	}
	l.count++
	if l.count == lineLength || w.link.Reassembled(&p.Frame) {
		w.Drain()
	}
}

// Drain takes the queued frames through the pipelines. Like Exclusive, it may close any face.
func (w *Worker) Drain() {
	w.processLine()
	w.runPosted(postedTasksAtOnce)
}

func (w *Worker) processLine() {
	l := w.line
	if l == nil || l.count == 0 {
		return
	}
	w.foresee(l)
	for i := range l.count {
		w.process(&l.packets[i], l.kinds[i])
	}
	l.count = 0
}

func (w *Worker) foresee(l *line) {
	e := w.engine
	l.routed = l.routed[:0]
	for i := range l.count {
		switch p := &l.packets[i]; l.kinds[i] {
		case interestPacket:
			shard, hash := w.shardOf(p)
			shard.DeadNonces.Foresee(&l.wishes, w.nonceKey(hash, p.Interest.Nonce))
			shard.Foresee(&l.wishes, hash)
			e.cs.Foresee(&l.wishes, &p.Name, p.Name.DataLen())
			l.routed = append(l.routed, &p.Name)
		case dataPacket:
			length := p.Name.Len()
			e.pit.Shard(&p.Name, length).Foresee(&l.wishes, p.Name.Hash(length))
			e.cs.ForeseeInsert(&l.wishes, &p.Name)
		}
	}
	l.wishes.FetchToWrite()
	e.rib.Foresee(&w.fib, l.routed)
}
