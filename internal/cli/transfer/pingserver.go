package transfer

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

// NewPingServerCommand returns fwd pingserver.
func NewPingServerCommand() *cobra.Command {
	var limit uint64
	var size uint
	var freshness time.Duration
	var quiet bool
	cmd := display.WithJSON(&cobra.Command{
		Use:   "pingserver PREFIX",
		Short: "Answer pings under PREFIX/ping",
		Args:  command.Arguments(1, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
			if most := client.MaxPacketSize - len(prefix) - pingOverhead; size > uint(max(most, 0)) {
				return fmt.Errorf("--size %d does not fit in a packet; the most is %d", size, most)
			}
			ctx, stop := context.WithCancel(cmd.Context())
			defer stop()
			if err := cmp.Or(outlastRestarts(cmd, c), c.ServeCertificates(ctx)); err != nil {
				return err
			}
			var answered atomic.Uint64
			answer := client.Data{Freshness: freshness, Content: bytes.Repeat([]byte{'a'}, int(size))}
			_, err := c.Serve(ctx, prefix.Append(client.Generic("ping")), func(r *client.Request) {
				if ctx.Err() != nil || r.Reply(answer) != nil {
					return
				}
				if !quiet && !display.WantsJSON(cmd) {
					fmt.Fprintln(cmd.OutOrStdout(), "interest received:", r.Name)
				}
				if answered.Add(1) == limit {
					stop()
				}
			})
			if err != nil && answered.Load() == 0 {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "answering pings for %v\n", prefix)
			if err := serveUntilDone(ctx, c); err != nil {
				return err
			}
			return display.Report(cmd, map[string]any{"prefix": prefix, "answered": answered.Load()}, func(w io.Writer) {
				fmt.Fprintf(w, "%d pings answered\n", answered.Load())
			})
		}),
	})
	cmd.Flags().Uint64VarP(&limit, "satisfy", "p", 0, "stop after this many pings (default: when interrupted)")
	cmd.Flags().UintVarP(&size, "size", "s", 0, "`bytes` of content in each answer")
	command.AddPeriod(cmd, &freshness, "freshness", "f", time.Second, "how long an answer stays fresh")
	cmd.Flags().BoolVarP(&quiet, "quiet", "q", false, "do not print each ping")
	return cmd
}

// pingOverhead allows for an answer's sequence number, identifier, headers and signature.
const pingOverhead = 160

// serveUntilDone waits for the context to end, which is no error, or for the client to.
func serveUntilDone(ctx context.Context, c *client.Client) error {
	select {
	case <-ctx.Done():
		return nil
	case <-c.Done():
		return c.Err()
	}
}
