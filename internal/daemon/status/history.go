package status

import (
	"fmt"
	"strings"
	"time"

	"ndnfwd/internal/plane"
)

const (
	sampleInterval = 5 * time.Second
	historySpan    = 10 * time.Minute
)

// history is the recent number of entries in each table, oldest first.
type history []sample

type sample struct {
	at      time.Time
	entries map[string]int
}

func (h *history) add(now time.Time, report *plane.Report) {
	entries := make(map[string]int, len(report.Tables))
	for _, t := range report.Tables {
		entries[t.Name] = t.Entries
	}
	*h = append(*h, sample{now, entries})
	for now.Sub((*h)[0].at) > historySpan {
		*h = (*h)[1:]
	}
}

// The size of a chart, as in the template's viewBox.
const chartWidth, chartHeight = 120, 20

// chart returns a table's history, up to its present size, as the points of a polyline whose top is the peak.
func (h history) chart(table string, now time.Time, present int) (points string, peak int) {
	peak, span := present, time.Second
	for _, s := range h {
		peak, span = max(peak, s.entries[table]), max(span, now.Sub(s.at))
	}
	var line strings.Builder
	plot := func(age time.Duration, entries int) {
		fmt.Fprintf(&line, "%.1f,%.1f ", chartWidth*(1-age.Seconds()/span.Seconds()), chartHeight*(1-float64(entries)/float64(max(peak, 1))))
	}
	for _, s := range h {
		plot(now.Sub(s.at), s.entries[table])
	}
	plot(0, present)
	return line.String(), peak
}
