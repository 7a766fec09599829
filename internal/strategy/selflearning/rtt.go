package selflearning

import (
	"sync"
	"sync/atomic"
	"time"

	"ndnfwd/internal/base/clock"
)

const (
	initialRTO = time.Second
	maxRTO     = time.Minute
	// samplePeriod thins the samples of a busy route, which RFC 6298 expects about once a round trip.
	samplePeriod = 5 * time.Millisecond
)

// routeTimer is a route's retransmission timeout, which all workers read without a lock.
type routeTimer struct {
	timeout, nextSample atomic.Int64

	lock       sync.Mutex
	estimate   clock.Estimate
	samples    int
	answeredAt time.Duration // the time of the last
}

// rtoOr returns the timeout, or another for a route that has not been measured.
func (e *routeTimer) rtoOr(unmeasured time.Duration) time.Duration {
	if timeout := e.timeout.Load(); timeout > 0 {
		return time.Duration(timeout)
	}
	return unmeasured
}

func (e *routeTimer) wantsSample(now time.Duration) bool {
	if int64(now) < e.nextSample.Load() {
		return false
	}
	e.nextSample.Store(int64(now + samplePeriod))
	return true
}

func (e *routeTimer) add(now, sample time.Duration) {
	e.lock.Lock()
	defer e.lock.Unlock()
	e.estimate.Add(sample)
	e.samples++
	e.answeredAt = now
	e.timeout.Store(int64(e.estimate.Bound(clock.Tick)))
}

func (e *routeTimer) lastAnswer() time.Duration {
	e.lock.Lock()
	defer e.lock.Unlock()
	return e.answeredAt
}

// backOff doubles the timeout until the next sample. Without it, a path that
// has become slower than the RTO would never be measured again (Karn).
func (e *routeTimer) backOff(atLeast time.Duration) {
	e.lock.Lock()
	defer e.lock.Unlock()
	if timeout := e.timeout.Load(); timeout < int64(atLeast) {
		if timeout == 0 {
			e.estimate = clock.Estimate{Smoothed: atLeast / 2, Variation: atLeast / 8}
		}
		e.timeout.Store(int64(min(atLeast, maxRTO)))
	}
}
