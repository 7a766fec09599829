package clock

import "time"

// Bounds of a retransmission timeout, as in NFD.
const (
	initialTimeout = time.Second
	minTimeout     = 200 * time.Millisecond
	maxTimeout     = time.Minute
)

// RTT estimates a round-trip time as RFC 6298 does. Its zero value has no sample.
type RTT struct {
	Smoothed  time.Duration
	variation time.Duration
	timeout   time.Duration
}

// Add takes a sample.
func (r *RTT) Add(sample time.Duration) {
	if sample = max(sample, 1); r.Smoothed == 0 {
		r.Smoothed, r.variation = sample, sample/2
	} else {
		r.variation += ((r.Smoothed - sample).Abs() - r.variation) / 4
		r.Smoothed += (sample - r.Smoothed) / 8
	}
	// On a steady path the variation fades, and the timeout must still lie beyond the reply.
	r.timeout = min(max(r.Smoothed+max(4*r.variation, r.Smoothed/8), minTimeout), maxTimeout)
}

// Timeout is how long to wait for a reply.
func (r *RTT) Timeout() time.Duration {
	if r.timeout == 0 {
		return initialTimeout
	}
	return r.timeout
}

// BackOff doubles the timeout, up to a limit, until the next sample.
func (r *RTT) BackOff(limit time.Duration) { r.timeout = max(r.timeout, min(2*r.Timeout(), limit)) }
