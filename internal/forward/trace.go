package forward

import (
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// Prober takes the packets of traces out of the pipelines, from branches that ordinary
// traffic does not reach. Each method reports whether the packet was a trace's.
type Prober interface {
	// TakeProbe is shown each Interest that has a ForwardingHint, with its hop limit counted.
	TakeProbe(w plane.Worker, p *plane.Packet) bool
	// TakeAnswer is shown each Data or Nack that no PIT entry waits for.
	TakeAnswer(w plane.Worker, p *plane.Packet) bool
}

// Forecast is what the pipelines would do with an Interest that missed the cache.
type Forecast struct {
	strategy.Course
	Strategy ndn.Name
	PIT      table.Usage
	Admitted bool // by the PIT
}

// Forecast asks the PIT and the strategy about an Interest, and changes nothing.
func (e *Engine) Forecast(c plane.Exclusive, p *plane.Packet) Forecast {
	w := c.(control).Worker
	chosen := w.choiceFor(&p.Name, p.Name.Len())
	forecast := Forecast{Strategy: chosen.name}
	if tracer, ok := chosen.Strategy.(strategy.Tracer); ok {
		forecast.Course = tracer.Course(w, p)
	} else {
		forecast.Course = strategy.Course{Faces: strategy.Eligible(w, p), Manner: strategy.First}
	}
	forecast.PIT, _ = e.pit.Usage()
	forecast.Admitted = forecast.NoPIT || w.AdmitsInterest(p)
	return forecast
}
