package transfer

import (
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
	// The pace for ICM receivers that do not report: unpaced, a file would overflow the first slow queue.
	defaultPushRate     = 100e6
	defaultPushInterval = 200 * time.Microsecond
	// farewell is how long an interrupted pub stays to tell its receivers.
	farewell = 500 * time.Millisecond
)

type pubFlags struct {
	client.PublisherOptions
	stream, quiet bool
	size          int
	rate          *float64 // bits a second
	interval      time.Duration
	capped        bool // by one of those two
}

// NewPubCommand returns fwd pub.
func NewPubCommand() *cobra.Command {
	var flags pubFlags
	cmd := display.WithJSON(&cobra.Command{
		Use:   "pub GROUP",
		Short: "Multicast standard input to a group",
		Long: "Multicast standard input to a group: one object for each line, or with --stream a byte stream.\n" +
			"The strategy of the group's name decides how, and the network sets the pace. If the input is a\n" +
			"file, every receiver gets all of it, whenever it comes. The end of the input ends the stream,\n" +
			"and pub stays until its receivers have finished. If it fails, it tells them.\n\n" +
			"An ICM group, such as /icm/sim/chat, takes any number of sources.",
		Example: "  tail -f log | fwd pub /example/log\n  fwd pub /example/video --stream < video.ts",
		Args:    command.Arguments(1, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, group client.Name, _ []string) error {
			return publishInput(cmd, c, group, &flags)
		}),
	})
	cmd.Flags().StringVar(&flags.Source, "source", "", "this source's `name` in an ICM group (default: a random one)")
	cmd.Flags().BoolVar(&flags.stream, "stream", false, "send a byte stream, not lines")
	cmd.Flags().IntVarP(&flags.size, "size", "s", defaultObjectSize, "the most `bytes` in one object of a byte stream; implies --stream")
	command.AddOptional(cmd, &flags.rate, "rate", parseBitRate, "send at most this many `bits` of content a second, such as 25M")
	command.AddPeriod(cmd, &flags.interval, "interval", "i", 0, "send at most one object in this period")
	cmd.Flags().BoolVarP(&flags.Wait, "wait", "w", false, "send nothing until a receiver has joined")
	cmd.Flags().IntVar(&flags.History, "history", 4096, "how many `objects` of a pipe to keep for receivers that lost them")
	command.AddPeriod(cmd, &flags.Freshness, "freshness", "f", time.Second, "how long a cached object stays fresh")
	command.AddPeriod(cmd, &flags.Linger, "linger", "", 2*time.Second, "after the last object, stay until no receiver is unfinished, and none has asked during this")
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
	var clearBar string
	if display.IsTerminal(os.Stderr) {
		clearBar = "\r\x1b[K"
	}
	return func(text string) {
		if !quiet {
			fmt.Fprintln(cmd.ErrOrStderr(), clearBar+display.Printable(text))
		}
	}
}

type pubSummary struct {
	Group   client.Name `json:"group"`
	Objects uint64      `json:"objects"`
	Bytes   uint64      `json:"bytes"`
	Repairs uint64      `json:"repairs,omitzero"`
}

func publishInput(cmd *cobra.Command, c *client.Client, group client.Name, flags *pubFlags) error {
	ctx, input := cmd.Context(), openInput(os.Stdin)
	publisher, err := startPublisher(cmd, c, group, flags, input)
	if err != nil {
		return command.UnlessInterrupted(cmd, err)
	}
	progress, finish := io.Discard, func() {}
	if !flags.quiet && !display.IsTerminal(os.Stdin) {
		progress, finish = display.ShowProgress("publishing", cmp.Or(input.size, -1))
	}
	summary, published := pubSummary{Group: group}, make(chan error, 1)
	go func() { // a read of standard input cannot be interrupted
		published <- flags.publishAll(ctx, publisher, input, &summary, progress)
	}()
	select {
	case <-ctx.Done():
	case <-c.Done():
		err = c.Err()
	case err = <-published:
	}
	finish()
	if ctx.Err() != nil {
		return leaveInterrupted(ctx, publisher, input)
	}
	if err != nil || flags.quiet && !display.WantsJSON(cmd) {
		return err
	}
	summary.Repairs = publisher.Repairs()
	return display.Report(cmd, summary, func(w io.Writer) {
		fmt.Fprintf(w, "published %s, %s\n", display.Counted(summary.Objects, "object"), display.WithUnit(float64(summary.Bytes), "B"))
	})
}

func startPublisher(cmd *cobra.Command, c *client.Client, group client.Name, flags *pubFlags, input *pubInput) (*client.Publisher, error) {
	flags.OnNotice = noticeTo(cmd, flags.quiet)
	if input.isFile() {
		flags.Recall, flags.Size = input.recall, input.size
	}
	if !cmd.Flags().Changed("linger") {
		flags.Linger = 0
	} else {
		flags.Linger = max(flags.Linger, 1) // 0 would mean the default
	}
	flags.capped = flags.rate != nil || cmd.Flags().Changed("interval")
	if err := cmp.Or(outlastRestarts(cmd, c), c.ServeCertificates(cmd.Context())); err != nil {
		return nil, err
	}
	publisher, err := c.NewPublisher(cmd.Context(), group, flags.PublisherOptions)
	switch {
	case err != nil:
		return nil, err
	case !flags.stream && !cmd.Flags().Changed("size"):
		input.cutIntoLines(publisher.MaxObjectSize())
	case flags.size < 1 || flags.size > publisher.MaxObjectSize():
		return nil, fmt.Errorf("--size must be from 1 to %d for this group", publisher.MaxObjectSize())
	default:
		input.cutIntoPieces(flags.size)
	}
	flags.OnNotice(fmt.Sprintf("publishing to %v", group))
	return publisher, nil
}

func (f *pubFlags) publishAll(ctx context.Context, publisher *client.Publisher, input *pubInput, summary *pubSummary, progress io.Writer) error {
	var pace pacer
	for {
		content, err := input.next()
		if errors.Is(err, io.EOF) {
			return publisher.End(ctx)
		}
		if err == nil {
			_, err = publisher.Publish(ctx, content)
		}
		if err != nil {
			if ctx.Err() == nil {
				_ = publisher.Fail(ctx, err) // the first error is the one to report
			}
			return err
		}
		summary.Objects++
		summary.Bytes += uint64(len(content))
		_, _ = progress.Write(content) // a bar cannot fail
		pace.wait(ctx, f.timeFor(len(content), publisher))
	}
}

// leaveInterrupted tells the receivers. A signal is the normal end of a live stream, but not of a file.
func leaveInterrupted(ctx context.Context, publisher *client.Publisher, input *pubInput) error {
	cause := errors.New("it was interrupted")
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewell)
	defer cancel()
	_ = publisher.Fail(ctx, cause) // receivers that this misses notice the silence
	if input.isFile() && !input.ended.Load() {
		return cause
	}
	return nil
}

func (f *pubFlags) timeFor(size int, publisher *client.Publisher) time.Duration {
	rate, interval := f.rate, f.interval
	if !f.capped && !publisher.Paced() {
		rate, interval = new(defaultPushRate), defaultPushInterval
	}
	if rate == nil {
		return interval
	}
	return max(interval, time.Duration(float64(8*size) / *rate * float64(time.Second)))
}

// pacer keeps a rate exactly, though sleeps are coarse, but does not make up for a long stall.
type pacer struct{ due time.Time }

func (p *pacer) wait(ctx context.Context, period time.Duration) {
	const maxCatchUp = 100 * time.Millisecond
	if period == 0 {
		return
	}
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
