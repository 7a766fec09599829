package plane

import "ndnfwd/internal/face"

// SendObserver is told of a packet that trips its face's Tripwire, before the
// packet is queued. It may send idle frames ahead of it, but must not use Scratch.
type SendObserver interface {
	BeforeSend(w Worker, out *face.Face, size int)
}
