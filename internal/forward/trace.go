package forward

import "ndnfwd/internal/plane"

// Prober takes the packets of traces out of the pipelines, from branches that ordinary
// traffic does not reach. Each method reports whether the packet was a trace's.
type Prober interface {
	// TakeProbe is shown each Interest that has a ForwardingHint, with its hop limit counted.
	TakeProbe(w plane.Worker, p *plane.Packet) bool
	// TakeAnswer is shown each Data or Nack that no PIT entry waits for.
	TakeAnswer(w plane.Worker, p *plane.Packet) bool
}
