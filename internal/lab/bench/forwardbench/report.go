package forwardbench

import (
	"slices"
	"time"
)

// Report is the outcome of Run.
type Report struct {
	Processor  string   `json:"processor"`
	Workload   Workload `json:"workload"`
	Relay      Result   `json:"relay"`
	Forwarders []Result `json:"forwarders"`
}

// Result is one subject's figures. Counts are totals, and the others are medians of the runs.
type Result struct {
	Name    string   `json:"name"`
	Command []string `json:"command,omitempty"`
	Figures
	PeakBytes int64     `json:"peak_bytes"` // resident
	Runs      []Figures `json:"runs"`
}

// Figures describe a period of load.
type Figures struct {
	Sent      int           `json:"sent"` // Interests
	Exchanges int           `json:"exchanges"`
	Lost      int           `json:"lost"` // Interests that got a Nack, or nothing in time
	PerSecond float64       `json:"exchanges_per_second"`
	CPU       time.Duration `json:"cpu_ns"` // the subject's user and system time per exchange
	P50       time.Duration `json:"p50_ns"`
	P99       time.Duration `json:"p99_ns"`
}

func summarize(runs []Figures) Figures {
	all := Figures{
		PerSecond: median(runs, func(f Figures) float64 { return f.PerSecond }),
		CPU:       median(runs, func(f Figures) time.Duration { return f.CPU }),
		P50:       median(runs, func(f Figures) time.Duration { return f.P50 }),
		P99:       median(runs, func(f Figures) time.Duration { return f.P99 }),
	}
	for _, run := range runs {
		all.Exchanges += run.Exchanges
		all.Sent += run.Sent
		all.Lost += run.Lost
	}
	return all
}

func median[T float64 | time.Duration](runs []Figures, figure func(Figures) T) T {
	values := make([]T, len(runs))
	for i, run := range runs {
		values[i] = figure(run)
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// histogram counts round trips by the microsecond. The last bucket takes all longer ones.
type histogram []uint32

func (h histogram) add(roundTrip time.Duration) { h[min(int(roundTrip.Microseconds()), len(h)-1)]++ }

// percentile is the time within which that share of all total round trips ended.
func (h histogram) percentile(percent, total int) time.Duration {
	var seen int
	for microseconds, count := range h {
		seen += int(count)
		if 100*seen >= percent*total {
			return time.Duration(microseconds) * time.Microsecond
		}
	}
	return 0
}
