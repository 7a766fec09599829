// Package study has the commands that simulate and measure.
package study

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/lab/scenario"
	"ndnfwd/internal/lab/topology"
)

type simFlags struct {
	cmd                               *cobra.Command
	seed                              *uint64
	sets, sweeps, variants            []string
	capture, csv, detail, html, plots string
	requests                          string
	jobs, launcher                    int
	quiet, all, plan, strict          bool
}

// NewSimCommand returns fwd sim.
func NewSimCommand() *cobra.Command {
	f := new(simFlags)
	f.cmd = display.WithJSON(&cobra.Command{
		Use:   "sim FILE",
		Short: "Simulate a topology or a scenario",
		Long: "Run the daemon's engine on every node of a network, in virtual time.\n\n" +
			"FILE is a scenario (.yaml), whose expectations decide the exit status; or a topology, on which all\n" +
			"pairs are pinged. A topology is a file in Mini-NDN's format, or one of\n" + topology.Shapes + ".",
		Example: "  fwd sim grid:4x4 --set link='delay=5ms loss=1'\n  fwd sim configs/sim/caching.yaml --sweep cache=0,100,1000 --html report.html",
		Args:    command.Arguments(1, 1),
		RunE:    func(_ *cobra.Command, args []string) error { return f.runUntilSignal(args[0]) },
	})
	flags := f.cmd.Flags()
	command.AddOptional(f.cmd, &f.seed, "seed", command.ParseCount, "the `number` that decides every random choice (default: the file's, or 1)")
	flags.StringArrayVar(&f.sets, "set", nil, "fix a parameter: `NAME=VALUE` (repeatable)")
	flags.StringArrayVar(&f.sweeps, "sweep", nil, "run once for each value: `NAME=A,B,C` or NAME=1..10 (repeatable)")
	flags.StringSliceVar(&f.variants, "variant", nil, "run only the variant of this `name` (repeatable)")
	flags.StringVar(&f.csv, "csv", "", "write a row for each run to a `file`")
	flags.StringVar(&f.detail, "csv-detail", "", "write a row for each value of a node, a link or a moment to a `file`")
	flags.StringVar(&f.requests, "csv-requests", "", "write a row for each request to a `file`")
	flags.StringVar(&f.html, "html", "", "write a self-contained report to a `file`")
	flags.StringVar(&f.plots, "plots", "", "write the plots, as SVG, into a `folder`")
	flags.StringVar(&f.capture, "capture", "", "write a pcap file for each link into a `folder`")
	flags.IntVarP(&f.jobs, "jobs", "j", 0, "runs at a time (default: one per processor)")
	flags.BoolVar(&f.all, "all", false, "print every metric")
	flags.BoolVar(&f.plan, "plan", false, "run nothing; print each run's nodes, links, routes and events as JSON")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "show no progress")
	flags.BoolVar(&f.strict, "strict", false, "fail an expectation that no run could break")
	addTestbedParts(f)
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

var errInterrupted = errors.New("interrupted; nothing was reported")

// runUntilSignal does not wait for steps that cannot be interrupted, such as reading a large file.
func (f *simFlags) runUntilSignal(path string) error {
	const grace = 500 * time.Millisecond // for a run to close its captures
	done := make(chan error, 1)
	go func() { done <- f.run(path) }()
	select {
	case err := <-done:
		return err
	case <-f.cmd.Context().Done():
	}
	select {
	case err := <-done:
		return err
	case <-time.After(grace):
		return errInterrupted
	}
}

func (f *simFlags) run(path string) error {
	file, err := f.open(path)
	if err != nil {
		return err
	}
	if f.plan {
		return printPlans(f.cmd.OutOrStdout(), file)
	}
	if err := f.checkFiles(path); err != nil {
		return err
	}
	options, finish := scenario.RunOptions{Capture: f.capture, Requests: f.requests != "", Strict: f.strict, Real: f.realBackend()}, func() {}
	if !f.quiet {
		options.Progress, finish = showShare(f.cmd.ErrOrStderr(), f.activity())
	}
	outcome, err := file.Run(f.cmd.Context(), f.jobs, options)
	finish()
	if errors.Is(err, context.Canceled) {
		return errInterrupted
	} else if err != nil {
		return err
	}
	if err := display.Report(f.cmd, outcome, func(w io.Writer) { printOutcome(w, outcome, f.all) }); err != nil {
		return err
	}
	if err := f.writeFiles(outcome); err != nil {
		return err
	}
	if !outcome.Passed {
		return errors.New("an expectation failed")
	}
	return nil
}

func printPlans(w io.Writer, file *scenario.File) error {
	plans, err := file.Plans()
	if err != nil {
		return err
	}
	layouts := make([]*scenario.Layout, len(plans))
	for i, plan := range plans {
		layouts[i] = plan.Layout()
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(map[string]any{"runs": layouts})
}
