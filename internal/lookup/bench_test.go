package lookup

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/ndn"
)

// `fwd bench lookup` measures large tables; these measure what it does not.

func BenchmarkAppendMatchesAmongFewRoutes(b *testing.B) {
	key := seededKey(1)
	table := New(key, DefaultSplitLevel)
	for i, route := range []string{"/", "/localhost/nfd", "/example", "/example/video", "/other/site/a"} {
		table.Insert(key.Hashed(ndn.MustName(route)), uint32(i))
	}
	var r Reader
	name, matches := key.Hashed(ndn.MustName("/example/video/film/v=1/seg=300")), []Match(nil)
	for b.Loop() {
		matches = table.AppendMatches(&r, matches[:0], name)
	}
}

// BenchmarkSlowestUpdate inserts and deletes a million prefixes under one parent. It
// reads the thread's processor time, which leaves out waits for a busy machine.
func BenchmarkSlowestUpdate(b *testing.B) {
	now := func() time.Duration {
		var used unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &used)
		return time.Duration(used.Nano())
	}
	for _, level := range []int{2, 3} {
		b.Run(fmt.Sprint("split=", level), func(b *testing.B) {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			const count = 1_000_000
			key, times := seededKey(1), make([]time.Duration, 2*count)
			for b.Loop() {
				table, names := New(key, level), numbered{ndn.MustName("/example/video"), ndn.HashedName{Key: key}}
				for i := range times {
					name, start := names.name(i%count), now()
					if i < count {
						table.Insert(name, 1)
					} else {
						table.Delete(name)
					}
					times[i] = now() - start
				}
			}
			slices.Sort(times)
			b.ReportMetric(float64(times[len(times)*9999/10000].Microseconds()), "p99.99-µs")
			b.ReportMetric(float64(times[len(times)-1].Microseconds()), "max-µs")
		})
	}
}
