package poll

import (
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
)

// rest is a relay that its home worker does not listen to until a time.
type rest struct {
	relay *Relay
	until time.Duration
}

// Rest lets frames gather for a period, so that they do not each wake the worker. Call it after End.
func (r *Relay) Rest(w Worker, period time.Duration) {
	r.lock.Lock()
	defer r.lock.Unlock()
	if w.WorkerIndex() == r.home && r.roles[r.home] == listening {
		r.setRole(r.home, resting)
		loop := r.loops[r.home]
		loop.rests = append(loop.rests, rest{r, w.Now() + period})
	}
}

// EndRests listens again to the relays whose time has come, and returns that of the next.
func (l *Loop) EndRests(now time.Duration) (next time.Duration) {
	next = clock.Never
	l.rests = slices.DeleteFunc(l.rests, func(r rest) bool {
		if r.until > now {
			next = min(next, r.until)
			return false
		}
		r.relay.lock.Lock()
		defer r.relay.lock.Unlock()
		r.relay.setRole(r.relay.home, listening)
		return true
	})
	return next
}
