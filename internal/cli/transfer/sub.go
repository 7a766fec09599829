package transfer

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

type subFlags struct {
	client.SubscribeOptions
	stream, quiet bool
	showSource    bool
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
			"--stream as a byte stream. It starts at the latest object, waits for a source that is not\n" +
			"there, and ends with the stream. Objects that cannot be recovered are reported on standard\n" +
			"error, and make the exit status 1.\n\n" +
			"In an ICM group, such as /icm/sim/chat, it writes what any source pushes from now on, each\n" +
			"source's in order, until --count, --timeout or an interrupt ends it.",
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
	cmd.Flags().Uint64Var(&flags.From, "from", 0, "start at this sequence `number`; the first is 1 (default: the latest)")
	cmd.Flags().Uint64VarP(&flags.count, "count", "c", 0, "stop after this many `objects`")
	cmd.Flags().BoolVar(&flags.Follow, "follow", false, "when the stream ends, wait for the next")
	cmd.Flags().IntVarP(&flags.Pipeline, "pipeline", "p", 64, "how many `objects` to ask for ahead; at least the rate times the round trip")
	command.AddPeriod(cmd, &flags.timeout, "timeout", "t", 0, "fail if no object comes for this long")
	cmd.Flags().BoolVarP(&flags.quiet, "quiet", "q", false, "report only gaps and errors")
	return cmd
}

func receiveGroup(cmd *cobra.Command, c *client.Client, group client.Name, flags *subFlags) error {
	notice, warn := noticeTo(cmd, flags.quiet), noticeTo(cmd, false)
	flags.OnNotice = notice
	subscription, err := c.Subscribe(cmd.Context(), group, flags.SubscribeOptions)
	if err != nil {
		return err
	}
	notice(fmt.Sprintf("subscribed to %v", group))
	write := objectWriter(cmd, flags)
	var objects, size, missed uint64
	for err == nil && (flags.count == 0 || objects < flags.count) {
		var object client.Object
		object, err = nextObject(cmd.Context(), subscription, flags.timeout)
		if err != nil {
			break
		}
		source := group.Join(object.Source)
		if object.Restarted {
			notice(fmt.Sprintf("%v has started again, at object %d", source, object.Sequence-object.Missed))
		}
		missed += object.Missed
		if object.Missed > 0 {
			warn(fmt.Sprintf("gap: objects %d to %d of %v are lost", object.Sequence-object.Missed, object.Sequence-1, source))
		}
		if !object.End {
			objects, size, err = objects+1, size+uint64(len(object.Content)), write(&object)
		}
	}
	notice(fmt.Sprintf("received %s, %s", display.Counted(objects, "object"), display.WithUnit(float64(size), "B")))
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return command.UnlessInterrupted(cmd, err)
	case missed > 0:
		return fmt.Errorf("lost %s; lower the source's rate, or with gram raise its --history and the strategy's window", display.Counted(missed, "object"))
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

func objectWriter(cmd *cobra.Command, flags *subFlags) func(*client.Object) error {
	out, terminal := cmd.OutOrStdout(), display.IsTerminal(os.Stdout)
	if display.WantsJSON(cmd) {
		encoder := json.NewEncoder(out)
		return func(o *client.Object) error {
			return encoder.Encode(struct {
				Source    client.Name `json:"source,omitempty"`
				Sequence  uint64      `json:"sequence"`
				Missed    uint64      `json:"missed,omitzero"`
				Restarted bool        `json:"restarted,omitzero"`
				Content   []byte      `json:"content"`
			}{o.Source, o.Sequence, o.Missed, o.Restarted, o.Content})
		}
	}
	var buffer []byte
	return func(o *client.Object) error {
		buffer = buffer[:0]
		if flags.showSource && len(o.Source) > 0 {
			buffer = append(append(buffer, display.Printable(string(o.Source.At(0).Value))...), ": "...)
		}
		buffer = append(buffer, o.Content...)
		if terminal {
			buffer = printableText(buffer)
		}
		if !flags.stream {
			buffer = append(buffer, '\n')
		}
		_, err := out.Write(buffer)
		return err
	}
}

// printableText is printable for content, whose newlines and tabs stay.
func printableText(content []byte) []byte {
	return bytes.Map(func(r rune) rune {
		if unicode.IsPrint(r) || r == '\n' || r == '\t' {
			return r
		}
		return unicode.ReplacementChar
	}, content)
}
