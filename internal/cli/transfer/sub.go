package transfer

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

const outputBuffer = 256 << 10

type subFlags struct {
	client.SubscribeOptions
	stream, quiet bool
	showSource    bool
	anchors       anchorFlag
	count         uint64
	timeout       time.Duration
}

// NewSubCommand returns fwd sub.
func NewSubCommand() *cobra.Command {
	var flags subFlags
	cmd := &cobra.Command{
		Use:   "sub GROUP",
		Short: "Write a multicast group's objects to standard output",
		Long: "Write a multicast group's objects to standard output, in order: one for each line, or with\n" +
			"--stream as a byte stream. It waits for a source that is not there, gets a file from its first\n" +
			"byte and a live stream from its latest object, and ends with the stream. The exit status is 0\n" +
			"only if nothing was lost, and the source neither failed nor started again. With --follow,\n" +
			"a live source may do either.\n\n" +
			"In an ICM group, such as /icm/sim/chat, it writes the lines of all sources, each one's in order,\n" +
			"until --count, --timeout or an interrupt ends it. With --stream it takes one source's stream.",
		Example: "  fwd sub /example/log\n  fwd sub /example/video --stream | mpv -",
		Args:    command.Arguments(1, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, group client.Name, _ []string) error {
			return receiveGroup(cmd, c, group, &flags)
		}),
	}
	cmd.Flags().BoolVar(&flags.stream, "stream", false, "write a byte stream, not lines")
	cmd.Flags().Bool("json", false, "write one JSON document for each object, with its content in base64")
	cmd.Flags().BoolVar(&flags.showSource, "show-source", false, "in an ICM group, begin each line with its source's name")
	cmd.MarkFlagsMutuallyExclusive("stream", "json", "show-source")
	cmd.Flags().Uint64Var(&flags.From, "from", 0, "start at this sequence `number`; the first is 1 (default: the first of a file, else the latest)")
	cmd.Flags().Uint64VarP(&flags.count, "count", "c", 0, "stop after this many `objects`")
	cmd.Flags().BoolVar(&flags.Follow, "follow", false, "when the stream ends or its source fails, wait for the next")
	cmd.Flags().IntVarP(&flags.Pipeline, "pipeline", "p", 512, "ask for at most this many `objects` ahead; sub finds how many the path needs")
	flags.anchors.add(cmd)
	command.AddPeriod(cmd, &flags.timeout, "timeout", "t", 0, "fail if no object comes for this long")
	cmd.Flags().BoolVarP(&flags.quiet, "quiet", "q", false, "report only gaps and errors")
	return cmd
}

// reception is what fwd sub has received, and what it has not.
type reception struct {
	*subFlags
	group        client.Name
	notice, warn func(string)

	objects, size, missed uint64
	failure               error // the first that counts against the exit status
	begun                 bool  // an object or an end has come
	inFile                bool  // a file has begun and not ended
	refused               atomic.Uint64
}

func receiveGroup(cmd *cobra.Command, c *client.Client, group client.Name, flags *subFlags) (err error) {
	r := &reception{subFlags: flags, group: group, notice: noticeTo(cmd, flags.quiet), warn: noticeTo(cmd, false)}
	flags.OnNotice, flags.OnRefused, flags.OneSource = r.notice, r.noteRefusal, flags.stream
	flags.Verifier, err = flags.anchors.verifier(c)
	if err := cmp.Or(err, outlastRestarts(cmd, c)); err != nil {
		return err
	}
	tuneForOneStream(flags.Verifier != nil)
	subscription, err := c.Subscribe(cmd.Context(), group, flags.SubscribeOptions)
	if err != nil {
		return err
	}
	r.notice(fmt.Sprintf("subscribed to %v", group))
	out := bufio.NewWriterSize(cmd.OutOrStdout(), outputBuffer)
	err = r.copy(cmd.Context(), subscription, out, objectWriter(cmd, out, flags))
	if flushed := out.Flush(); flushed != nil {
		return flushed
	}
	r.notice(fmt.Sprintf("received %s, %s", display.Counted(r.objects, "object"), display.WithUnit(float64(r.size), "B")))
	return r.verdict(cmd, err)
}

func (r *reception) copy(ctx context.Context, from *client.Subscription, out *bufio.Writer, write func(*client.Object) error) error {
	progress, finish := io.Discard, func() {}
	defer func() { finish() }()
	for r.count == 0 || r.objects < r.count {
		timeout := time.Duration(0)
		if !from.Ready() {
			timeout = r.timeout
			if err := out.Flush(); err != nil {
				return err
			}
		}
		object, err := nextObject(ctx, from, timeout)
		if err != nil {
			return err
		}
		r.note(&object)
		if err := r.checkFrom(&object); err != nil {
			return err
		}
		if object.End {
			continue
		}
		if r.objects == 0 && !r.quiet && !display.IsTerminal(os.Stdout) {
			progress, finish = display.ShowProgress("receiving", cmp.Or(object.Size, -1))
		}
		r.objects++
		r.size += uint64(len(object.Content))
		_, _ = progress.Write(object.Content) // a bar cannot fail
		if err := write(&object); err != nil {
			return err
		}
	}
	return nil
}

// checkFrom fails if the one stream that is wanted has ended before --from.
func (r *reception) checkFrom(o *client.Object) error {
	if o.Sequence >= r.From || r.Follow || !r.stream && len(o.Source) > 0 {
		return nil
	}
	last := o.Sequence
	if o.End { // it has no content
		last--
	}
	return fmt.Errorf("%v has ended with object %d, before --from %d", r.group, last, r.From)
}

// note says what is missing before an object.
func (r *reception) note(o *client.Object) {
	// A live stream is followed across a restart, but a file that stops short is never whole.
	failureCounts := !r.Follow || r.inFile || o.Whole && o.End
	r.begun, r.inFile = true, o.Whole && !o.End
	if !o.Restarted && o.Failure == nil && o.Missed+o.Skipped == 0 {
		return
	}
	source, first := r.group.Join(o.Source), o.Sequence-o.Missed
	if o.Restarted {
		r.notice(fmt.Sprintf("%v has started again, at object %d", source, first))
	}
	if o.Skipped > 0 {
		say := r.notice
		if r.stream {
			say = r.warn
		}
		say(fmt.Sprintf("%v is live and under way: skipped objects 1 to %d; --from 1 asks for them", source, o.Skipped))
	}
	r.missed += o.Missed
	if o.Missed > 0 {
		r.warn(fmt.Sprintf("gap: objects %d to %d of %v are lost", first, o.Sequence-1, source))
	}
	if o.Failure != nil {
		failure := fmt.Errorf("%v: %w", source, o.Failure)
		r.warn(failure.Error())
		if failureCounts {
			r.failure = cmp.Or(r.failure, failure)
		}
	}
}

// noteRefusal names the first packet that --anchor refuses, and then ever fewer.
func (r *reception) noteRefusal(refusal error) {
	if count := r.refused.Add(1); count&(count-1) == 0 {
		r.warn(fmt.Sprintf("refused %v", refusal))
	}
}

// verdict is nil only if all that was asked for has been written.
func (r *reception) verdict(cmd *cobra.Command, err error) error {
	interrupted := cmd.Context().Err() != nil
	switch {
	case errors.Is(err, client.ErrRestarted), errors.Is(err, client.ErrSourceLost), errors.Is(err, client.ErrSourceFailed):
		return fmt.Errorf("%v is incomplete: %s; --follow goes on with the next stream", r.group, display.Printable(err.Error()))
	case err != nil && !interrupted && !errors.Is(err, io.EOF) && !errors.Is(err, client.ErrGap):
		return err
	case r.missed > 0:
		return fmt.Errorf("lost %s; raise the source's --history, or give it a file", display.Counted(r.missed, "object"))
	case r.failure != nil:
		return errors.New(display.Printable(r.failure.Error()))
	case interrupted && (r.inFile || r.stream && !r.begun):
		return err
	case r.refused.Load() > 0 && !errors.Is(err, io.EOF):
		return fmt.Errorf("refused %s", display.Counted(r.refused.Load(), "packet"))
	}
	return nil
}

func nextObject(ctx context.Context, subscription *client.Subscription, timeout time.Duration) (client.Object, error) {
	if timeout == 0 {
		return subscription.Next(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	object, err := subscription.Next(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no object came for %v; check that the source runs, and see 'fwd group' and 'fwd route lookup GROUP'", timeout)
	}
	return object, err
}
