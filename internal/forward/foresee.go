package forward

import "ndnfwd/internal/ndn"

// maxForeseen bounds the names of one batch whose FIB lookups overlap.
const maxForeseen = 128

// foresight is the names of the Interests that a worker is about to receive.
type foresight struct {
	names []*ndn.HashedName
	count int
}

// Foresee shows the worker frames, laid end to end, that it is about to be given.
// If the FIB is too large for the processor's cache, the next Receive looks up
// all their names together, so that the waits for memory overlap. Foresee
// reports whether it is worth showing more.
func (w *Worker) Foresee(frames []byte) bool {
	if !w.engine.rib.Large() {
		return false
	}
	for ahead := &w.ahead; ahead.count < maxForeseen; {
		typ, value, rest, ok := ndn.Next(frames)
		if !ok {
			return true
		}
		if frames = rest; typ == ndn.TypeLpPacket {
			typ, value, _, _ = ndn.Next(ndn.Find(value, ndn.TypeFragment))
		}
		if typ != ndn.TypeInterest || len(value) > ndn.MaxPacketSize {
			continue
		}
		if ahead.count == len(ahead.names) {
			ahead.names = append(ahead.names, w.engine.key.Hashed(nil))
		}
		if ahead.names[ahead.count].Set(ndn.Find(value, ndn.TypeName)) {
			ahead.count++
		}
	}
	return false
}

func (w *Worker) prefetchForeseen() {
	w.engine.rib.Prefetch(&w.fib, w.ahead.names[:w.ahead.count])
	w.ahead.count = 0
}
