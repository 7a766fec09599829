package operate

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn/control"
)

// NewReloadCommand returns fwd reload.
func NewReloadCommand() *cobra.Command {
	return display.WithJSON(&cobra.Command{
		Use:   "reload",
		Short: "Make the daemon read its configuration again, and say what came of it",
		Long: "Make the daemon read its configuration again. It prints the keys that changed and those that\n" +
			"wait for a restart. If the file has a mistake, nothing changes and the command fails.",
		Args: command.Arguments(0, 0),
		RunE: command.Connected(reload),
	})
}

func reload(cmd *cobra.Command, c *client.Client, _ []string) error {
	result, err := c.Reload(cmd.Context())
	if refusal, refused := errors.AsType[*client.CommandError](err); refused {
		switch refusal.Code {
		case control.StatusConflict:
			return fmt.Errorf("the configuration was not reloaded, and the old settings stay in force:\n%s", refusal.Text)
		case control.StatusUnsupported:
			return errors.New("the daemon is too old for this command; send it SIGHUP instead")
		}
	}
	if err != nil {
		return err
	}
	err = display.Report(cmd, result, func(w io.Writer) {
		if len(result.Changed) == 0 {
			fmt.Fprintln(w, "reloaded; no setting changed, and the files that they name were read again")
		} else {
			fmt.Fprintln(w, "reloaded; changed:", display.Printable(strings.Join(result.Changed, ", ")))
		}
		if len(result.NeedsRestart) > 0 {
			fmt.Fprintln(w, "waiting for a restart:", display.Printable(strings.Join(result.NeedsRestart, ", ")))
		}
	})
	if err == nil && result.Incomplete != "" {
		err = fmt.Errorf("the new settings are in force, but not all routes are: %s", result.Incomplete)
	}
	return err
}
