package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn/control"
)

type pinger struct {
	count             uint
	interval, timeout time.Duration
	start             *uint64
	identifier        string
	allowStale, quiet bool
}

type pingResult struct {
	sequence uint64
	rtt      time.Duration
	err      error
}

type pingSummary struct {
	Prefix   client.Name   `json:"prefix"`
	Sent     uint          `json:"sent"`
	Received uint          `json:"received"`
	Nacked   uint          `json:"nacked"`
	TimedOut uint          `json:"timed_out"`
	Min      time.Duration `json:"rtt_min_ns"`
	Mean     time.Duration `json:"rtt_mean_ns"`
	Max      time.Duration `json:"rtt_max_ns"`
	StdDev   time.Duration `json:"rtt_stddev_ns"`

	sum, sumOfSquares float64
}

// NewPingCommand returns fwd ping.
func NewPingCommand() *cobra.Command {
	var p pinger
	cmd := display.WithJSON(&cobra.Command{
		Use:   "ping PREFIX",
		Short: "Measure the round trip to a ping server",
		Long:  "Measure the round trip to 'fwd pingserver' or ndnpingserver. It fails if no ping is answered.",
		Args:  command.Arguments(1, 1),
	})
	cmd.RunE = command.Named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
		lines := cmd.OutOrStdout()
		if p.quiet || display.WantsJSON(cmd) {
			lines = io.Discard
		}
		summary, failure := p.run(cmd.Context(), c, prefix, lines)
		if err := display.Report(cmd, summary, summary.print); err != nil {
			return err
		}
		if summary.Received == 0 {
			err := explainFailure(cmd, c, prefix.Append(client.Generic("ping")), fmt.Errorf("%v did not answer: %w", prefix, failure))
			if cmd.Context().Err() != nil && summary.Nacked+summary.TimedOut > 0 { // the command's own error will only say "interrupted"
				fmt.Fprintln(cmd.ErrOrStderr(), display.PrintableLines(err.Error()))
			}
			return err
		}
		return c.Err()
	})
	flags := cmd.Flags()
	flags.UintVarP(&p.count, "count", "c", 0, "stop after this many pings (default: when interrupted)")
	command.AddPeriod(cmd, &p.interval, "interval", "i", time.Second, "time between pings")
	command.AddPeriod(cmd, &p.timeout, "timeout", "o", 4*time.Second, "how long to wait for each answer")
	flags.VarP(command.Optional(&p.start, command.ParseCount), "start", "n", "the first sequence `number` (default: random)")
	flags.StringVarP(&p.identifier, "identifier", "p", "", "a component to put before the sequence number")
	flags.BoolVarP(&p.allowStale, "cache", "a", false, "accept stale answers from caches")
	flags.BoolVarP(&p.quiet, "quiet", "q", false, "print only the summary")
	return cmd
}

// run pings until it is done or interrupted, and returns the latest failure too.
func (p *pinger) run(ctx context.Context, c *client.Client, prefix client.Name, lines io.Writer) (summary pingSummary, failure error) {
	summary.Prefix = prefix
	base := prefix.Append(client.Generic("ping"))
	if p.identifier != "" {
		base = base.Append(client.Generic(p.identifier))
	}
	first := control.Or(p.start, rand.Uint64N(1<<48))
	results, finished := make(chan pingResult, 64), make(chan struct{})
	defer close(finished)
	ticker := time.NewTicker(p.interval)
	defer ticker.Stop()
	for due := true; p.count == 0 || summary.Received+summary.Nacked+summary.TimedOut < p.count; {
		if due && (p.count == 0 || summary.Sent < p.count) {
			if err := p.send(c, base, first+uint64(summary.Sent), results, finished); err != nil {
				return summary, err
			}
			summary.Sent++
		}
		select {
		case <-ctx.Done():
			return summary, cmp.Or(failure, ctx.Err())
		case <-c.Done():
			return summary, c.Err()
		case <-ticker.C:
			due = true
		case result := <-results:
			due, failure = false, result.err
			fmt.Fprintln(lines, summary.add(result))
		}
	}
	return summary, failure
}

func (p *pinger) send(c *client.Client, base client.Name, sequence uint64, results chan<- pingResult, finished <-chan struct{}) error {
	interest := client.Interest{Name: base.Append(client.Generic(strconv.FormatUint(sequence, 10))), MustBeFresh: !p.allowStale, Lifetime: p.timeout}
	sentAt := time.Now()
	_, err := c.ExpressFunc(interest, client.Headers{}, func(_ *client.Reply, err error) {
		select {
		case results <- pingResult{sequence, time.Since(sentAt), err}:
		case <-finished:
		}
	})
	return err
}

// add counts a result and describes it in ndnping's words.
func (s *pingSummary) add(r pingResult) string {
	if nack, ok := errors.AsType[*client.NackError](r.err); ok {
		s.Nacked++
		return fmt.Sprintf("nack from %v: seq=%d time=%.3f ms reason=%v", s.Prefix, r.sequence, display.InMilliseconds(r.rtt), nack.Reason)
	}
	if r.err != nil {
		s.TimedOut++
		return fmt.Sprintf("timeout from %v: seq=%d", s.Prefix, r.sequence)
	}
	s.Received++
	if s.Received == 1 {
		s.Min = r.rtt
	}
	s.sum, s.sumOfSquares = s.sum+float64(r.rtt), s.sumOfSquares+float64(r.rtt)*float64(r.rtt)
	mean := s.sum / float64(s.Received)
	s.Min, s.Max, s.Mean = min(s.Min, r.rtt), max(s.Max, r.rtt), time.Duration(mean)
	s.StdDev = time.Duration(math.Sqrt(max(s.sumOfSquares/float64(s.Received)-mean*mean, 0)))
	return fmt.Sprintf("content from %v: seq=%d time=%.3f ms", s.Prefix, r.sequence, display.InMilliseconds(r.rtt))
}

func (s pingSummary) print(w io.Writer) {
	fmt.Fprintf(w, "--- %v ping statistics ---\n%d sent, %d received, %d nacked, %d timed out\n", s.Prefix, s.Sent, s.Received, s.Nacked, s.TimedOut)
	if s.Received > 0 {
		fmt.Fprintf(w, "rtt min/mean/max/stddev = %.3f/%.3f/%.3f/%.3f ms\n",
			display.InMilliseconds(s.Min), display.InMilliseconds(s.Mean), display.InMilliseconds(s.Max), display.InMilliseconds(s.StdDev))
	}
}
