// Package command has what the commands share: arguments, flags, and the connection to the daemon.
package command

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn/control"
)

// action is the body of a command that talks to the daemon.
type action func(cmd *cobra.Command, c *client.Client, args []string) error

// Connected makes a command's RunE of an action.
func Connected(run action) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		c, err := client.Dial(cmd.Context(), SocketFlag(cmd))
		if err != nil {
			return err
		}
		defer c.Close()
		if path := cmd.Flag("key").Value.String(); path != "" {
			key, err := client.ReadKey(path, "")
			if err != nil {
				return fmt.Errorf("--key: %w", err)
			}
			c.SetSigner(key)
		}
		if err = run(cmd, c, args); err != nil && cmd.Context().Err() != nil {
			return errors.New("interrupted")
		}
		return withRemedy(err)
	}
}

// withRemedy adds advice to the failures that any command can meet.
func withRemedy(err error) error {
	if nack, ok := errors.AsType[*client.NackError](err); ok && nack.Reason == client.NackNoRoute {
		return fmt.Errorf("%w; check that its producer runs, and see 'fwd route lookup NAME'", err)
	}
	if errors.Is(err, client.ErrTimeout) {
		return fmt.Errorf("%w; check that the other end runs, and see 'fwd route lookup NAME'", err)
	}
	switch RefusalCode(err) {
	case control.StatusForbidden:
		return fmt.Errorf("%w; run this as root, as the daemon's user or in its management group, or sign with an authorized --key", err)
	case control.StatusFaceNotFound:
		return fmt.Errorf("%w; see 'fwd face list'", err)
	}
	return err
}

// RefusalCode is the status code with which the daemon refused, or 0.
func RefusalCode(err error) uint64 {
	if refusal, ok := errors.AsType[*client.CommandError](err); ok {
		return refusal.Code
	}
	return 0
}

// Named makes an action of one whose first argument is a name. An absent one is "/".
func Named(run func(cmd *cobra.Command, c *client.Client, name client.Name, rest []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			args = []string{"/"}
		}
		name, err := client.ParseName(args[0])
		if err != nil {
			return err
		}
		return Connected(func(cmd *cobra.Command, c *client.Client, rest []string) error {
			return run(cmd, c, name, rest)
		})(cmd, args[1:])
	}
}

// NewFamily returns a command with subcommands, which on its own runs the first of them.
func NewFamily(name, short string, subcommands ...*cobra.Command) *cobra.Command {
	family := &cobra.Command{Use: name, Short: short, Args: Arguments(0, 0), RunE: subcommands[0].RunE}
	family.AddCommand(subcommands...)
	return display.WithJSON(family)
}

// UnlessInterrupted is the result of a command whose normal end is a signal.
func UnlessInterrupted(cmd *cobra.Command, err error) error {
	if cmd.Context().Err() != nil {
		return nil
	}
	return err
}
