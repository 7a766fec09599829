package transfer

import (
	"fmt"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/display"
)

// outlastRestarts makes a command that runs for long reconnect to its daemon, and say so.
func outlastRestarts(cmd *cobra.Command, c *client.Client) error {
	return c.Reconnect(client.ReconnectOptions{
		OnLost: func(cause error) {
			fmt.Fprintf(cmd.ErrOrStderr(), "%s; waiting for it to return\n", display.Printable(cause.Error()))
		},
		OnRestored: func() { fmt.Fprintln(cmd.ErrOrStderr(), "connected to the forwarder again") },
	})
}

// anchorFlag is --anchor.
type anchorFlag []string

func (f *anchorFlag) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar((*[]string)(f), "anchor", nil,
		"accept only Data whose key chains to the certificate in this `file`, and may sign its name (repeatable)")
}

// verifier returns nil if the flag was not given.
func (f anchorFlag) verifier(c *client.Client) (*client.Verifier, error) {
	if len(f) == 0 {
		return nil, nil
	}
	verifier, err := c.NewVerifier(client.VerifierOptions{Anchors: f})
	if err != nil {
		return nil, fmt.Errorf("--anchor: %w", err)
	}
	return verifier, nil
}
