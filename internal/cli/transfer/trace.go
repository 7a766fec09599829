package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn/trace"
)

// NewTraceCommand returns fwd trace.
func NewTraceCommand() *cobra.Command {
	var options trace.Options
	cmd := display.WithJSON(&cobra.Command{
		Use:   "trace NAME",
		Short: "List the forwarders on the way to a name, and say how the path ends",
		Long: "List each forwarder that an Interest for NAME would pass, with its round trip, strategy and chosen face.\n" +
			"It fails unless the path reaches a producer or a cache. A * is a forwarder that does not answer traces.",
		Example: "  fwd trace /example/file\n  fwd trace /example/file/v=3/seg=0 --no-cache",
		Args:    command.Arguments(1, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, name client.Name, _ []string) error {
			switch {
			case len(name) == 0:
				return errNoComponents
			case options.MaxHops == 0 || options.MaxHops > trace.MaxHops:
				return fmt.Errorf("--max-hops must be from 1 to %d", trace.MaxHops)
			}
			options.Name = name
			result, err := trace.Walk(connection{cmd.Context(), c}, options)
			if err != nil {
				return fmt.Errorf("cannot trace %v: %w", name, err)
			}
			err = display.Report(cmd, result, func(w io.Writer) { printTrace(w, name, result) })
			if err == nil && !result.Reached {
				err = fmt.Errorf("the path of %v reaches no producer and no cache", result.Name)
			}
			return err
		}),
	})
	addSelectors(cmd, &options.CanBePrefix, &options.MustBeFresh)
	cmd.Flags().BoolVar(&options.PassCaches, "no-cache", false, "go on past caches, to the producer")
	cmd.Flags().Uint8VarP(&options.MaxHops, "max-hops", "m", 32, "the most `forwarders` on the path")
	command.AddPeriod(cmd, &options.Timeout, "timeout", "o", 2*time.Second, "how long to wait for the last of a hop's three probes")
	return cmd
}

var errNoComponents = errors.New("an Interest's name needs a component; write one such as /example")

func addSelectors(cmd *cobra.Command, canBePrefix, mustBeFresh *bool) {
	cmd.Flags().BoolVarP(canBePrefix, "prefix", "P", false, "accept any Data under NAME")
	cmd.Flags().BoolVarP(mustBeFresh, "fresh", "f", false, "refuse stale Data from caches")
}

// connection is a trace.Network.
type connection struct {
	ctx    context.Context
	client *client.Client
}

func (c connection) Express(interest client.Interest) (*client.Data, time.Duration, error) {
	sent := time.Now()
	reply, err := c.client.Express(c.ctx, interest)
	if nack, ok := errors.AsType[*client.NackError](err); ok {
		return nil, 0, trace.Nack(nack.Reason)
	} else if errors.Is(err, client.ErrTimeout) {
		return nil, 0, trace.ErrSilence
	} else if err != nil {
		return nil, 0, err
	}
	return &reply.Data, time.Since(sent), nil
}

func (c connection) Pause(period time.Duration) {
	select {
	case <-c.ctx.Done():
	case <-time.After(period):
	}
}

func (connection) Random() uint64 { return rand.Uint64() }

func printTrace(w io.Writer, asked client.Name, result *trace.Result) {
	if !result.Name.Equal(asked) {
		fmt.Fprintf(w, "nothing serves %v itself, so this is the path of its pings, %v\n", asked, result.Name)
	}
	t := display.NewTable(w, "HOP", "FORWARDER", "RTT", "STRATEGY", "ROUTE", "NEXT FACE")
	for _, hop := range result.Hops {
		if hop.Silent {
			t.Row(hop.Number, "*", "-", "-", "-", "-")
			continue
		}
		t.Row(hop.Number, cmp.Or(hop.Name, "?"), fmt.Sprintf("%.3f ms", display.InMilliseconds(hop.RTT)), hop.Strategy,
			display.OrDash(hop.Route), nextFace(hop))
	}
	t.Flush()
	printEnd(w, "", result.Path)
	const mostDeadEnds = 5
	for _, path := range result.DeadEnds[:min(len(result.DeadEnds), mostDeadEnds)] {
		printEnd(w, "on another branch, ", path)
	}
	if more := len(result.DeadEnds) - mostDeadEnds; more > 0 {
		fmt.Fprintf(w, "and %s; --json lists them\n", display.Counted(more, "more dead end"))
	}
}

func nextFace(hop trace.Hop) string {
	text := fmt.Sprintf("%d %s", hop.Face, hop.URI)
	switch {
	case hop.Face == 0:
		return "-"
	case hop.Manner == trace.Flood:
		return text + " (flooded, on " + display.Counted(hop.NextHops, "face") + ")"
	case hop.NextHops > 1:
		return fmt.Sprintf("%s (%s of %d)", text, hop.Manner, hop.NextHops)
	}
	return text
}

func printEnd(w io.Writer, lead string, path trace.Path) {
	fmt.Fprintln(w, lead+display.Printable(path.Reason))
	for _, note := range path.Notes {
		fmt.Fprintln(w, "  "+display.Printable(note))
	}
}
