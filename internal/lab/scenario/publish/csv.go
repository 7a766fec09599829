// Package publish writes a scenario's outcome as CSV, as plots and as an HTML report.
package publish

import (
	"encoding/csv"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"ndnfwd/internal/lab/scenario"
)

// asText keeps a spreadsheet from taking a user's words for a formula.
func asText(cell string) string {
	if _, err := strconv.ParseFloat(cell, 64); err != nil && strings.IndexAny(strings.TrimSpace(cell), "=+-@") == 0 {
		return "'" + cell
	}
	return cell
}

type sheet struct {
	*csv.Writer
	parameters []string
}

// newSheet writes the headings: those that tell runs apart, and then more.
func newSheet(w io.Writer, o *scenario.Outcome, more ...string) sheet {
	s := sheet{csv.NewWriter(w), slices.Sorted(maps.Keys(o.Runs[0].Parameters))}
	s.write(slices.Concat([]string{"variant"}, s.parameters, more))
	return s
}

func (s sheet) write(cells []string) {
	for i := range cells {
		cells[i] = asText(cells[i])
	}
	_ = s.Write(cells) // close reports it
}

func (s sheet) row(run *scenario.Result, more ...string) {
	cells := []string{run.Variant}
	for _, name := range s.parameters {
		cells = append(cells, run.Parameters[name])
	}
	s.write(append(cells, more...))
}

func (s sheet) close() error {
	s.Flush()
	return s.Error()
}

func exactly(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// CSV writes a row for each run, and a column for each parameter and metric.
func CSV(w io.Writer, o *scenario.Outcome) error {
	names := o.MetricNames()
	s := newSheet(w, o, names...)
	for _, run := range o.Runs {
		cells := make([]string, len(names))
		for i, name := range names {
			if value, ok := run.Metrics[name]; ok {
				cells[i] = exactly(value)
			}
		}
		s.row(run, cells...)
	}
	return s.close()
}

// DetailCSV writes a row for each value of a node, of a direction of a link, or of a moment.
func DetailCSV(w io.Writer, o *scenario.Outcome) error {
	s := newSheet(w, o, "node", "toward", "seconds", "metric", "value")
	for _, run := range o.Runs {
		place := func(node, toward string, metrics scenario.Metrics) {
			for _, name := range slices.Sorted(maps.Keys(metrics)) {
				s.row(run, node, toward, "", name, exactly(metrics[name]))
			}
		}
		for _, node := range run.Nodes {
			place(node.Name, "", node.Metrics)
		}
		for i, link := range run.Topology.Links {
			a, b := run.Nodes[link.A].Name, run.Nodes[link.B].Name
			place(a, b, run.Links[i].Sent[0].Metrics())
			place(b, a, run.Links[i].Sent[1].Metrics())
		}
		for _, name := range slices.Sorted(maps.Keys(run.Series)) {
			for _, point := range run.Series[name] {
				s.row(run, "", "", exactly(point[0]), name, exactly(point[1]))
			}
		}
	}
	return s.close()
}

// RequestsCSV writes a row for each request, in a form that the application trace can replay.
func RequestsCSV(w io.Writer, o *scenario.Outcome) error {
	s := newSheet(w, o, "app", "node", "seconds", "name", "outcome", "delay_ms", "attempts", "bytes")
	for _, run := range o.Runs {
		for _, q := range run.Requests {
			took := exactly(float64(q.Took) / 1e6)
			if q.Outcome == "pending" {
				took = ""
			}
			s.row(run, q.App, q.Node, exactly(float64(q.At)/1e9), q.Name.String(), q.Outcome, took, strconv.Itoa(q.Attempts), strconv.Itoa(q.Bytes))
		}
	}
	return s.close()
}
