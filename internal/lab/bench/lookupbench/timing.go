package lookupbench

import (
	"context"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// Work is timed, and can be interrupted, in slices of this many operations.
const sliceSize = 1 << 16

// threadTime reads this thread's processor time, which leaves out other programs' turns.
func threadTime() time.Duration {
	var used unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &used)
	return time.Duration(used.Nano())
}

type timedSlice struct{ operations, seconds float64 }

type timing []timedSlice

// timeSlices runs work on each slice of names, until ctx ends.
func timeSlices(ctx context.Context, names *Names, work func(first, end int)) (t timing) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for first := 0; first < names.Len() && ctx.Err() == nil; first += sliceSize {
		end, start := min(first+sliceSize, names.Len()), threadTime()
		work(first, end)
		t = append(t, timedSlice{float64(end - first), max(threadTime()-start, 1).Seconds()})
	}
	return t
}

// meanRate suits updates, whose rare costly ones must count.
func (t timing) meanRate() float64 {
	var total timedSlice
	for _, s := range t {
		total = timedSlice{total.operations + s.operations, total.seconds + s.seconds}
	}
	return total.operations / total.seconds
}

// medianRate suits lookups, whose slices differ only by the machine's noise.
func (t timing) medianRate() float64 {
	if len(t) == 0 {
		return 0
	}
	var rates []float64
	for _, s := range t {
		rates = append(rates, s.operations/s.seconds)
	}
	slices.Sort(rates)
	return rates[len(rates)/2]
}
