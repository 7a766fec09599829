package selflearning

import (
	"sync"
	"sync/atomic"
	"time"

	"ndnfwd/internal/clock"
)

const (
	initialRTO = time.Second
	maxRTO     = time.Minute
	// samplePeriod thins the samples of a busy route, which RFC 6298 expects about once a round trip.
	samplePeriod = 5 * time.Millisecond
)

// rttEstimator is RFC 6298's. Its results are read without a lock.
type rttEstimator struct {
	timeout, nextSample atomic.Int64

	lock               sync.Mutex
	smoothed, variance time.Duration
}

func (e *rttEstimator) rto() time.Duration {
	if timeout := e.timeout.Load(); timeout > 0 {
		return time.Duration(timeout)
	}
	return initialRTO
}

func (e *rttEstimator) wantsSample(now time.Duration) bool {
	if int64(now) < e.nextSample.Load() {
		return false
	}
	e.nextSample.Store(int64(now + samplePeriod))
	return true
}

func (e *rttEstimator) add(sample time.Duration) {
	e.lock.Lock()
	defer e.lock.Unlock()
	if e.timeout.Load() == 0 {
		e.smoothed, e.variance = sample, sample/2
	} else {
		e.variance += ((e.smoothed - sample).Abs() - e.variance) / 4
		e.smoothed += (sample - e.smoothed) / 8
	}
	e.timeout.Store(int64(e.smoothed + max(clock.Tick, 4*e.variance)))
}

// backOff doubles the timeout until the next sample. Without it, a path that
// has become slower than the RTO would never be measured again (Karn).
func (e *rttEstimator) backOff(atLeast time.Duration) {
	e.lock.Lock()
	defer e.lock.Unlock()
	if timeout := e.timeout.Load(); timeout < int64(atLeast) {
		if timeout == 0 {
			e.smoothed, e.variance = atLeast/2, atLeast/8
		}
		e.timeout.Store(int64(min(atLeast, maxRTO)))
	}
}
