package study

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/lab/scenario"
	"ndnfwd/internal/lab/scenario/publish"
)

// simFile is a file that fwd sim was asked to write.
type simFile struct {
	flag, path string
	write      func(io.Writer, *scenario.Outcome) error
}

func (f *simFlags) files() []simFile {
	all := []simFile{{"--csv", f.csv, publish.CSV}, {"--csv-detail", f.detail, publish.DetailCSV},
		{"--csv-requests", f.requests, publish.RequestsCSV}, {"--html", f.html, publish.HTML}}
	return slices.DeleteFunc(all, func(file simFile) bool { return file.path == "" })
}

// checkFiles finds before a long run what would keep its results from being saved.
func (f *simFlags) checkFiles(input string) error {
	source, _ := os.Stat(input)
	writers := map[string]string{}
	for _, file := range f.files() {
		existing, err := os.Stat(file.path)
		path, _ := filepath.Abs(file.path)
		switch {
		case writers[path] != "" && (err != nil || existing.Mode().IsRegular()):
			err = fmt.Errorf("%s writes it too; choose another name", writers[path])
		case err != nil:
			err = unix.Access(filepath.Dir(file.path), unix.W_OK)
		case existing.IsDir():
			err = errors.New("it is a folder; name a file")
		case os.SameFile(existing, source):
			err = errors.New("it is the input; choose another name")
		default:
			err = unix.Access(file.path, unix.W_OK)
		}
		if err != nil {
			return fmt.Errorf("%s: cannot write %s: %w", file.flag, file.path, err)
		}
		writers[path] = file.flag
	}
	return nil
}

// writeFiles writes all that it can, whatever else fails.
func (f *simFlags) writeFiles(o *scenario.Outcome) error {
	var failures []error
	for _, file := range f.files() {
		var content bytes.Buffer
		err := file.write(&content, o)
		if err == nil {
			err = os.WriteFile(file.path, content.Bytes(), 0o644)
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", file.flag, err))
		}
	}
	if f.plots != "" {
		if err := publish.Plots(f.plots, o); err != nil {
			failures = append(failures, fmt.Errorf("--plots: %w", err))
		}
	}
	return errors.Join(failures...)
}

// showShare draws a bar on a terminal. Elsewhere it writes a line now and then.
func showShare(w io.Writer, activity string) (update func(share float64), finish func()) {
	const steps, lineEvery = 1000, 10 * time.Second
	if display.IsTerminal(os.Stderr) {
		bar := progressbar.NewOptions(steps, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(activity),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
		return func(share float64) { _ = bar.Set(min(int(share*steps), steps-1)) }, func() { _ = bar.Finish() }
	}
	last := time.Now()
	return func(share float64) {
		if time.Since(last) >= lineEvery {
			last = time.Now()
			fmt.Fprintf(w, "%s: %.0f%%\n", activity, 100*share)
		}
	}, func() {}
}

func printOutcome(w io.Writer, o *scenario.Outcome, all bool) {
	t := o.Runs[0].Topology
	fmt.Fprintf(w, "%s: %s, %s\n\n", display.Printable(o.Title), display.Counted(len(t.Nodes), "node"), display.Counted(len(t.Links), "link"))
	names := o.Headline()
	if all {
		names = o.MetricNames()
	}
	rows := o.Table(names)
	if all || len(o.Runs) == 1 {
		rows = transpose(rows)
	}
	out := display.NewTable(w)
	for _, row := range rows {
		cells := make([]any, len(row))
		for i := range row {
			cells[i] = row[i]
		}
		out.Row(cells...)
	}
	out.Flush()
	printVerdicts(w, o)
}

func transpose(rows [][]string) [][]string {
	columns := make([][]string, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			columns[i] = append(columns[i], cell)
		}
	}
	return columns
}

// printVerdicts lists the expectations of a single run; of many runs, only those that did not pass.
func printVerdicts(w io.Writer, o *scenario.Outcome) {
	fmt.Fprintln(w)
	out, counts := display.NewTable(w), o.Counts()
	for _, run := range o.Runs {
		where := strings.TrimPrefix(run.Label+": ", ": ")
		for _, note := range run.Notes {
			out.Row("note", where+note)
		}
		for _, v := range run.Expectations {
			if v.Unbreakable != "" && v.Outcome == scenario.Passed {
				out.Row("warning", where+v.Text+" ("+v.Detail()+")")
			} else if len(o.Runs) == 1 || v.Outcome != scenario.Passed {
				out.Row(v.Outcome, where+v.Text+" ("+v.Detail()+")")
			}
		}
	}
	out.Flush()
	fmt.Fprintf(w, "expectations: %d met, %d not met, %d skipped\n", counts[scenario.Passed], counts[scenario.Failed], counts[scenario.Skipped])
}
