package transfer

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

const (
	defaultObjectSize = 4096
	// Unpaced, a file would overflow the first slow queue.
	defaultPushRate     = 100e6
	defaultPushInterval = 200 * time.Microsecond
)

type pubFlags struct {
	client.PublisherOptions
	stream, quiet bool
	size          int
	rate          *float64 // bits a second
	interval      time.Duration
}

// NewPubCommand returns fwd pub.
func NewPubCommand() *cobra.Command {
	var flags pubFlags
	cmd := display.WithJSON(&cobra.Command{
		Use:   "pub GROUP",
		Short: "Multicast standard input to a group",
		Long: "Multicast standard input to a group: one object for each line, or with --stream a byte stream.\n" +
			"The strategy of the group's name decides how. The fastest receiver sets the pace; with\n" +
			"none, the input is read as it comes. The end of the input ends the stream.\n\n" +
			"An ICM group, such as /icm/sim/chat, takes any number of sources. Nothing sets their pace\n" +
			"but --rate or --interval; by default it is 100 Mbit/s and 5,000 objects a second at most.",
		Example: "  tail -f log | fwd pub /example/log\n  fwd pub /example/video --stream --rate 25M < video.ts",
		Args:    command.Arguments(1, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, group client.Name, _ []string) error {
			return command.UnlessInterrupted(cmd, publishInput(cmd, c, group, &flags))
		}),
	})
	cmd.Flags().StringVar(&flags.Source, "source", "", "this source's `name` in an ICM group (default: a random one)")
	cmd.Flags().BoolVar(&flags.stream, "stream", false, "send a byte stream, not lines")
	cmd.Flags().IntVarP(&flags.size, "size", "s", defaultObjectSize, "the most `bytes` in one object of a byte stream; implies --stream")
	command.AddOptional(cmd, &flags.rate, "rate", parseBitRate, "send at most this many `bits` of content a second, such as 25M")
	command.AddPeriod(cmd, &flags.interval, "interval", "i", 0, "send at most one object in this period")
	cmd.Flags().BoolVarP(&flags.Wait, "wait", "w", false, "send nothing until a receiver has joined")
	cmd.Flags().IntVar(&flags.History, "history", 4096, "how many `objects` to keep for receivers that lost them")
	command.AddPeriod(cmd, &flags.Freshness, "freshness", "f", time.Second, "how long a cached object stays fresh")
	command.AddPeriod(cmd, &flags.Linger, "linger", "", 2*time.Second, "after the last object, stay until none has been asked for during this")
	cmd.Flags().BoolVarP(&flags.quiet, "quiet", "q", false, "print no notices and no summary")
	return cmd
}

// parseBitRate reads a number with an optional k, M or G, and an optional unit.
func parseBitRate(text string) (float64, error) {
	for _, unit := range []string{"bit/s", "bit", "bps"} {
		text = strings.TrimSuffix(text, unit)
	}
	text = strings.NewReplacer("k", "e3", "K", "e3", "M", "e6", "G", "e9", " ", "").Replace(text)
	rate, err := strconv.ParseFloat(text, 64)
	if inRange := rate >= 1 && rate <= 1e12; err != nil || !inRange {
		return 0, errors.New("write bits a second, such as 64k, 25M or 1G")
	}
	return rate, nil
}

// noticeTo returns a function that prints a line on standard error, unless quiet.
func noticeTo(cmd *cobra.Command, quiet bool) func(string) {
	return func(text string) {
		if !quiet {
			fmt.Fprintln(cmd.ErrOrStderr(), display.Printable(text))
		}
	}
}

func publishInput(cmd *cobra.Command, c *client.Client, group client.Name, flags *pubFlags) error {
	ctx, notice := cmd.Context(), noticeTo(cmd, flags.quiet)
	flags.OnNotice = notice
	publisher, err := c.NewPublisher(ctx, group, flags.PublisherOptions)
	if err != nil {
		return err
	}
	if publisher.Pushes() && flags.rate == nil && !cmd.Flags().Changed("interval") {
		flags.rate, flags.interval = new(defaultPushRate), defaultPushInterval
	}
	input := bufio.NewScanner(os.Stdin)
	input.Buffer(make([]byte, 64<<10), 64<<10)
	input.Split(splitLines(publisher.MaxObjectSize()))
	if flags.stream || cmd.Flags().Changed("size") {
		if flags.size < 1 || flags.size > publisher.MaxObjectSize() {
			return fmt.Errorf("--size must be from 1 to %d for this group", publisher.MaxObjectSize())
		}
		input.Buffer(make([]byte, flags.size), 2*flags.size) // so that a file is cut into whole objects
		input.Split(splitStream(flags.size))
	}
	notice(fmt.Sprintf("publishing to %v", group))

	var summary struct {
		Group   client.Name `json:"group"`
		Objects uint64      `json:"objects"`
		Bytes   uint64      `json:"bytes"`
	}
	published := make(chan error, 1)
	go func() { // a read of standard input cannot be interrupted
		var pace pacer
		var err error
		for err == nil && input.Scan() {
			_, err = publisher.Publish(ctx, input.Bytes())
			summary.Objects++
			summary.Bytes += uint64(len(input.Bytes()))
			pace.wait(ctx, flags.timeFor(len(input.Bytes())))
		}
		if err == nil { // even after bad input, receivers get what came before it
			err = cmp.Or(publisher.End(ctx), input.Err())
		}
		published <- err
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-c.Done():
		return c.Err()
	case err = <-published:
	}
	summary.Group = group
	if err != nil || flags.quiet && !display.WantsJSON(cmd) {
		return err
	}
	return display.Report(cmd, summary, func(w io.Writer) {
		fmt.Fprintf(w, "published %s, %s\n", display.Counted(summary.Objects, "object"), display.WithUnit(float64(summary.Bytes), "B"))
	})
}

func (f *pubFlags) timeFor(size int) time.Duration {
	if f.rate == nil {
		return f.interval
	}
	return max(f.interval, time.Duration(float64(8*size) / *f.rate * float64(time.Second)))
}

// pacer keeps a rate exactly, though sleeps are coarse, but does not make up for a long stall.
type pacer struct{ due time.Time }

func (p *pacer) wait(ctx context.Context, period time.Duration) {
	const maxCatchUp = 100 * time.Millisecond
	if now := time.Now(); now.Sub(p.due) > maxCatchUp {
		p.due = now
	}
	p.due = p.due.Add(period)
	if delay := time.Until(p.due); delay > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(delay):
		}
	}
}

// splitLines yields lines without their newline, and changes nothing else.
func splitLines(most int) bufio.SplitFunc {
	number := 0
	return func(data []byte, atEOF bool) (int, []byte, error) {
		line, _, whole := bytes.Cut(data, []byte{'\n'})
		switch {
		case len(line) > most:
			return 0, nil, fmt.Errorf("line %d is longer than the %d bytes that fit in an object; use --stream", number+1, most)
		case !whole && (!atEOF || len(line) == 0):
			return 0, nil, nil
		}
		number++
		return min(len(line)+1, len(data)), line, nil
	}
}

// splitStream yields what has arrived without waiting for more, so that a live stream is not delayed.
func splitStream(most int) bufio.SplitFunc {
	return func(data []byte, _ bool) (int, []byte, error) {
		if size := min(len(data), most); size > 0 {
			return size, data[:size], nil
		}
		return 0, nil, nil
	}
}
