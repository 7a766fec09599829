package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ndnfwd/internal/scenario"
	"ndnfwd/internal/topology"
)

type simFlags struct {
	cmd                    *cobra.Command
	seed                   *uint64
	sets, sweeps, variants []string
	capture                string
	jobs                   int
	quiet, all             bool
}

func newSimCommand() *cobra.Command {
	f := new(simFlags)
	f.cmd = withJSON(&cobra.Command{
		Use:   "sim FILE",
		Short: "Simulate a topology or a scenario",
		Long: "Run the daemon's engine on every node of a network, in virtual time.\n\n" +
			"FILE is a scenario (.yaml), whose expectations decide the exit status; or a topology, on which all\n" +
			"pairs are pinged. A topology is a file in Mini-NDN's format, or one of\n" + topology.Shapes + ".",
		Example: "  fwd sim grid:4x4 --set link='delay=5ms loss=1'\n  fwd sim configs/sim/caching.yaml --sweep cache=0,100,1000 --html report.html",
		Args:    arguments(1, 1),
		RunE:    func(_ *cobra.Command, args []string) error { return f.run(args[0]) },
	})
	flags := f.cmd.Flags()
	addOptional(f.cmd, &f.seed, "seed", parseCount, "the `number` that decides every random choice (default: the file's, or 1)")
	flags.StringArrayVar(&f.sets, "set", nil, "fix a parameter: `NAME=VALUE` (repeatable)")
	flags.StringArrayVar(&f.sweeps, "sweep", nil, "run once for each value: `NAME=A,B,C` or NAME=1..10 (repeatable)")
	flags.StringSliceVar(&f.variants, "variant", nil, "run only the variant of this `name` (repeatable)")
	flags.StringVar(&f.capture, "capture", "", "write a pcap file for each link into a `folder`")
	flags.IntVarP(&f.jobs, "jobs", "j", 0, "runs at a time (default: one per processor)")
	flags.BoolVar(&f.all, "all", false, "print every metric")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "show no progress")
	return f.cmd
}

func (f *simFlags) open(path string) (*scenario.File, error) {
	file, err := scenario.Open(path)
	if err != nil {
		return nil, err
	}
	if f.seed != nil {
		f.sets = append(f.sets, fmt.Sprint("seed=", *f.seed))
	}
	for _, text := range f.sets {
		if err := withAssignment("--set", text, file.Set); err != nil {
			return nil, err
		}
	}
	vary := func(name, values string) error { return file.Vary(name, strings.Split(values, ",")) }
	for _, text := range f.sweeps {
		if err := withAssignment("--sweep", text, vary); err != nil {
			return nil, err
		}
	}
	return file, file.Only(f.variants)
}

func withAssignment(flag, text string, use func(name, value string) error) error {
	name, value, found := strings.Cut(text, "=")
	if !found {
		return fmt.Errorf("%s %s: write NAME=VALUE", flag, text)
	}
	if err := use(name, value); err != nil {
		return fmt.Errorf("%s %s: %w", flag, text, err)
	}
	return nil
}

func (f *simFlags) run(path string) error {
	file, err := f.open(path)
	if err != nil {
		return err
	}
	options, finish := scenario.RunOptions{Capture: f.capture}, func() {}
	if !f.quiet {
		options.Progress, finish = showShare(f.cmd.ErrOrStderr())
	}
	outcome, err := file.Run(f.cmd.Context(), f.jobs, options)
	if finish(); err != nil {
		return err
	}
	if err := report(f.cmd, outcome, func(w io.Writer) { printOutcome(w, outcome, f.all) }); err != nil {
		return err
	}
	if !outcome.Passed {
		return errors.New("an expectation failed")
	}
	return nil
}

// showShare draws a bar on a terminal. Elsewhere it writes a line now and then.
func showShare(w io.Writer) (update func(share float64), finish func()) {
	const steps, lineEvery = 1000, 10 * time.Second
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		bar := progressbar.NewOptions(steps, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription("simulating"),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
		return func(share float64) { _ = bar.Set(min(int(share*steps), steps-1)) }, func() { _ = bar.Finish() }
	}
	last := time.Now()
	return func(share float64) {
		if time.Since(last) >= lineEvery {
			last = time.Now()
			fmt.Fprintf(w, "simulating: %.0f%%\n", 100*share)
		}
	}, func() {}
}

func printOutcome(w io.Writer, o *scenario.Outcome, all bool) {
	t := o.Runs[0].Topology
	fmt.Fprintf(w, "%s: %d nodes, %d links\n\n", printable(o.Title), len(t.Nodes), len(t.Links))
	names := o.Headline()
	if all {
		names = o.MetricNames()
	}
	rows := o.Table(names)
	if all || len(o.Runs) == 1 {
		rows = transpose(rows)
	}
	out := newTable(w)
	for _, row := range rows {
		cells := make([]any, len(row))
		for i := range row {
			cells[i] = row[i]
		}
		out.row(cells...)
	}
	out.flush()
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
	out, counts := newTable(w), map[string]int{}
	for _, run := range o.Runs {
		where := strings.TrimPrefix(run.Label+": ", ": ")
		for _, note := range run.Notes {
			out.row("note", where+note)
		}
		for _, v := range run.Expectations {
			if counts[v.Outcome]++; len(o.Runs) == 1 || v.Outcome != scenario.Passed {
				out.row(v.Outcome, where+v.Text+" ("+v.Detail()+")")
			}
		}
	}
	out.flush()
	fmt.Fprintf(w, "expectations: %d met, %d not met, %d skipped\n", counts[scenario.Passed], counts[scenario.Failed], counts[scenario.Skipped])
}
