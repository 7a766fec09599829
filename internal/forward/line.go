package forward

import (
	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// Memory is asked for after every few packets, and arrives while the next are decoded.
const lineLength, fetchEvery = 32, 8

// line is packets that have been decoded and wait for the pipelines. The table
// memory that they need is fetched for all of them at once, so those waits overlap.
type line struct {
	count   int
	kinds   [lineLength]kind
	packets [lineLength]plane.Packet
	routed  []*ndn.HashedName
	file    uint64 // the hash of the last Data's name, less its last component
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
	p.Face, p.From = f, from
	k := w.decode(p, wire)
	if k == noPacket {
		return
	}
	w.foresee(l, p, k)
	l.kinds[l.count] = k
	l.count++
	if l.count%fetchEvery == 0 {
		l.wishes.FetchToWrite()
	}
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
	l.wishes.FetchToWrite()
	w.engine.rib.Foresee(&w.fib, l.routed)
	for i := range l.count {
		w.process(&l.packets[i], l.kinds[i])
	}
	l.count, l.routed = 0, l.routed[:0]
}

// foresee wishes for the table memory that a packet will need.
func (w *Worker) foresee(l *line, p *plane.Packet, k kind) {
	e := w.engine
	switch k {
	case interestPacket:
		shard, hash := w.shardOf(p)
		shard.DeadNonces.Foresee(&l.wishes, w.nonceKey(hash, p.Interest.Nonce))
		shard.Foresee(&l.wishes, hash)
		e.cs.Foresee(&l.wishes, &p.Name, p.Name.DataLen())
		l.routed = append(l.routed, &p.Name)
	case dataPacket:
		length := p.Name.Len()
		e.pit.Shard(&p.Name, length).Foresee(&l.wishes, p.Name.Hash(length))
		file := p.Name.Hash(max(length-1, 0))
		e.cs.ForeseeInsert(&l.wishes, &p.Name, file != l.file)
		l.file = file
	}
}
