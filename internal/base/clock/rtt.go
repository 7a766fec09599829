package clock

import "time"

// Estimate is a round-trip time and its variation, as RFC 6298 smooths them. Its zero value has no sample.
type Estimate struct {
	Smoothed  time.Duration
	Variation time.Duration
}

// Measured reports whether there has been a sample.
func (e *Estimate) Measured() bool { return e.Smoothed != 0 }

// Add takes a sample.
func (e *Estimate) Add(sample time.Duration) {
	sample = max(sample, 1)
	if !e.Measured() {
		e.Smoothed, e.Variation = sample, sample/2
		return
	}
	e.Variation += ((e.Smoothed - sample).Abs() - e.Variation) / 4
	e.Smoothed += (sample - e.Smoothed) / 8
}

// Bound is the time within which a reply should come. On a steady path the
// variation fades, so it lies at least margin beyond the usual reply.
func (e *Estimate) Bound(margin time.Duration) time.Duration {
	return e.Smoothed + max(4*e.Variation, margin)
}

// Bounds of a retransmission timeout, as in NFD.
const (
	initialTimeout = time.Second
	minTimeout     = 200 * time.Millisecond
	maxTimeout     = time.Minute
)

// RTT is an Estimate with NFD's retransmission timeout.
type RTT struct {
	Estimate
	timeout time.Duration
}

// Add takes a sample, which ends any back-off.
func (r *RTT) Add(sample time.Duration) {
	r.Estimate.Add(sample)
	r.timeout = min(max(r.Bound(r.Smoothed/8), minTimeout), maxTimeout)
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
