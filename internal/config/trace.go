package config

import (
	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/forward/probe"
)

// Trace says whose traces are answered, and how fast.
type Trace struct {
	Answer string `yaml:"answer"` // all, local or none
	Rate   int    `yaml:"rate"`   // probes a second from one owner
}

// DefaultTrace returns the section's defaults.
func DefaultTrace() Trace { return Trace{Answer: "all", Rate: 50} }

// Check finds the section's mistakes.
func (t *Trace) Check(k *Checker) {
	k.Note("trace.answer", yamlfile.OneOf(&t.Answer, "all", "local", "none"))
	k.Within("trace.rate", t.Rate, 1, probe.MaxRate)
}

// Settings returns a checked section as the responder takes it.
func (t Trace) Settings() probe.Settings {
	return probe.Settings{Local: t.Answer != "none", Remote: t.Answer == "all", Rate: t.Rate}
}
