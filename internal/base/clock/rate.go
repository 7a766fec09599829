package clock

import "time"

// RateLimit is a token bucket. Its zero value is full.
type RateLimit struct{ fullAt time.Duration }

// Allow takes a token, if there is one. One token comes every interval, and up to burst are kept.
func (r *RateLimit) Allow(now, interval time.Duration, burst int) bool {
	next := max(r.fullAt, now) + interval
	if next > now+interval*time.Duration(burst) {
		return false
	}
	r.fullAt = next
	return true
}
