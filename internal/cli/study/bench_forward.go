package study

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/lab/bench/forwardbench"
)

func newBenchForwardCommand() *cobra.Command {
	var workload forwardbench.Workload
	cmd := &cobra.Command{
		Use:   "forward [flags] [-- FORWARDER [ARG...]]...",
		Short: "Measure what an Interest-Data exchange costs fwd or another forwarder",
		Long: `Measure what an Interest-Data exchange costs a forwarder on one processor, beside
a relay that parses no packet. Each -- begins a forwarder's command line; the
default is this program's run. A forwarder must stay in the foreground, and use
NFD's management protocol, socket (/run/nfd/nfd.sock) and port (6363).

Each runs in a private network with a private /run, so a running daemon is not
disturbed. This needs two processors, and root or user namespaces.`,
		Example: `  fwd bench forward
  fwd bench forward --payload 8000 --json
  fwd bench forward -- fwd run -- nfd --config nfd.conf`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 && cmd.ArgsLenAtDash() != 0 {
				return command.UsageError(cmd, fmt.Errorf("unexpected argument %q; write -- before a forwarder's command", args[0]))
			}
			return benchForward(cmd, workload, splitCommands(args))
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&workload.Link, "link", forwardbench.UDP, "the `kind` of link: udp or ether")
	flags.IntVar(&workload.Payload, "payload", 1000, "`bytes` of content in each Data packet")
	flags.IntVar(&workload.Window, "window", 64, "the `number` of Interests outstanding")
	flags.BoolVar(&workload.Offload, "offload", false, "let the consumer and the producer merge datagrams (GSO and GRO)")
	flags.IntVar(&workload.Faces, "faces", 0, "let the Interests come from this `number` of faces in turn")
	flags.IntVar(&workload.Pending, "pending", 0, "let the producer hold this `number` of Interests back")
	flags.IntVar(&workload.Routes, "routes", 0, "spread the names over this `number` of routes")
	flags.BoolVar(&workload.Learned, "learned", false, "let self-learning find the route")
	flags.IntVar(&workload.Rate, "rate", 0, "send this `number` of Interests a second whatever comes back, instead of a window")
	flags.IntVar(&workload.Components, "components", 0, "give each name this `number` of components")
	flags.BoolVar(&workload.Cached, "cached", false, "ask for the same names again and again, so that the cache answers")
	flags.IntVar(&workload.Runs, "runs", 3, "the `number` of runs to take the median of")
	command.AddPeriod(cmd, &workload.For, "for", "", 3*time.Second, "the length of each run")
	command.AddPeriod(cmd, &workload.Warmup, "warmup", "", 5*time.Second, "the load before the first run, which fills the cache")
	command.CompleteFlag(cmd, "link", forwardbench.UDP, forwardbench.Ether)
	cmd.AddCommand(newBenchHelperCommand())
	return cmd
}

// newBenchHelperCommand is how bench forward runs this program again.
func newBenchHelperCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "helper",
		Hidden: true,
		Args:   command.Arguments(0, 0),
		RunE:   func(cmd *cobra.Command, _ []string) error { return forwardbench.Help(cmd.Context()) },
	}
}

// splitCommands splits arguments at each --.
func splitCommands(args []string) (commands [][]string) {
	for len(args) > 0 {
		end := slices.Index(args, "--")
		if end < 0 {
			return append(commands, args)
		} else if end > 0 {
			commands = append(commands, args[:end])
		}
		args = args[end+1:]
	}
	return commands
}

func benchForward(cmd *cobra.Command, workload forwardbench.Workload, forwarders [][]string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	if forwarders == nil {
		forwarders = [][]string{{self, "run"}}
		if workload.Learned {
			forwarders[0] = append(forwarders[0], "--trust-any")
		}
	}
	result, err := forwardbench.Run(cmd.Context(), forwardbench.Options{
		Workload: workload, Forwarders: forwarders, Helper: []string{self, "bench", "forward", "helper"},
		Progress: func(name string) { fmt.Fprintln(cmd.ErrOrStderr(), "Measuring", name) },
	})
	if cmd.Context().Err() != nil {
		return errors.New("interrupted")
	} else if err != nil {
		return err
	}
	return display.Report(cmd, result, func(w io.Writer) { printForwardBench(w, result) })
}

func printForwardBench(w io.Writer, r *forwardbench.Report) {
	fmt.Fprintf(w, "One core of %s; %s; median of %d × %v\n\n", r.Processor, describeWorkload(r.Workload), r.Workload.Runs, r.Workload.For)
	t := display.NewTable(w, "FORWARDER", "EXCHANGES/S", "CPU/EXCHANGE", "LOST", "P50", "P99", "PEAK MEMORY")
	for _, result := range append([]forwardbench.Result{r.Relay}, r.Forwarders...) {
		t.Row(result.Name, fmt.Sprintf("%.0f", result.PerSecond),
			fmt.Sprintf("%d ns (%.2f×)", result.CPU.Nanoseconds(), float64(result.CPU)/float64(r.Relay.CPU)), result.Lost,
			fmt.Sprintf("%d µs", result.P50.Microseconds()), fmt.Sprintf("%d µs", result.P99.Microseconds()),
			fmt.Sprintf("%d MiB", result.PeakBytes>>20))
	}
	t.Flush()
	for _, result := range r.Forwarders {
		if sent := float64(result.Sent) / float64(r.Workload.Runs) / r.Workload.For.Seconds(); sent < 0.98*float64(r.Workload.Rate) {
			fmt.Fprintf(w, "\nThe consumer could send %s only %.0f Interests a second.\n", result.Name, sent)
		}
	}
}

func describeWorkload(w forwardbench.Workload) string {
	text := w.Link
	if w.Offload {
		text += " with offload"
	}
	text += fmt.Sprintf(", %d-byte payload", w.Payload)
	if w.Rate > 0 {
		text += fmt.Sprintf(", %d Interests a second", w.Rate)
	} else {
		text += fmt.Sprintf(", window %d", w.Window)
	}
	for _, more := range []struct {
		count int
		noun  string
	}{{w.Faces, "faces"}, {w.Pending, "pending"}, {w.Routes, "routes"}} {
		if more.count > 1 {
			text += fmt.Sprintf(", %d %s", more.count, more.noun)
		}
	}
	if w.Learned {
		text += ", a learned route"
	}
	return text
}
