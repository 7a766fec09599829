package scenario

import (
	"os"
	"runtime"
	"testing"
	"time"

	"ndnfwd/internal/lab/launch"

	"golang.org/x/sys/unix"
)

func processorTime(b *testing.B) time.Duration {
	var usage unix.Rusage
	if err := unix.Getrusage(unix.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// benchmarkFile times whole runs on one processor: reading, building, simulating, measuring and collecting garbage.
func benchmarkFile(b *testing.B, path string) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	hops, began := 0.0, processorTime(b)
	for b.Loop() {
		file, err := Open(path)
		if err != nil {
			b.Fatal(err)
		}
		outcome := runFile(b, file, 1, RunOptions{})
		requirePassed(b, outcome)
		hops += outcome.Runs[0].Metrics["hops"]
	}
	b.ReportMetric(hops/b.Elapsed().Seconds(), "hops/s")
	b.ReportMetric(hops/(processorTime(b)-began).Seconds(), "hops/cpu-s")

	if peak, err := launch.PeakMemory(os.Getpid()); err == nil {
		b.ReportMetric(float64(peak)/(1<<20), "peak-MiB")
	}
}

func BenchmarkHops(b *testing.B)             { benchmarkFile(b, "../../../configs/sim/speed.yaml") }
func BenchmarkTenThousandNodes(b *testing.B) { benchmarkFile(b, "../../../configs/sim/large.yaml") }
