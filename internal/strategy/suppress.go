package strategy

import (
	"math"
	"time"

	"ndnfwd/internal/table"
)

// Suppression holds back retransmissions for an interval that grows with each
// one that it lets through.
type Suppression struct {
	Initial, Max time.Duration
	Multiplier   float64
}

// ReadSuppression reads NFD's parameters, with its defaults.
func ReadSuppression(params *Params) Suppression {
	s := Suppression{
		Initial:    params.Milliseconds("retx-suppression-initial", 10*time.Millisecond),
		Max:        params.Milliseconds("retx-suppression-max", 250*time.Millisecond),
		Multiplier: params.Float("retx-suppression-multiplier", 2, 1, math.MaxFloat32),
	}
	s.Max = max(s.Max, s.Initial)
	return s
}

// Holds reports whether an Interest sent upstream so recently that another should wait.
func (s Suppression) Holds(out *table.OutRecord, now time.Duration) bool {
	return out != nil && out.Awaited(now) && now < out.Sent+out.Suppress
}

// Next is the interval that follows previous, which is 0 for a first Interest.
func (s Suppression) Next(previous time.Duration) time.Duration {
	return max(time.Duration(min(float64(previous)*s.Multiplier, float64(s.Max))), s.Initial)
}

// Decide treats all of an entry's upstreams as one. Unless it holds the
// Interest back, it returns the interval to put in the new out-record.
func (s Suppression) Decide(entry table.Pending, now time.Duration) (interval time.Duration, hold bool) {
	var latest *table.OutRecord
	for out := range entry.Outs() {
		if out.Awaited(now) && (latest == nil || out.Sent >= latest.Sent) {
			latest = out
		}
	}
	if latest == nil {
		return s.Initial, false
	}
	return s.Next(latest.Suppress), s.Holds(latest, now)
}
