package cli

import (
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

func newVersionCommand() *cobra.Command {
	return display.WithJSON(&cobra.Command{
		Use:   "version",
		Short: "Print this program's version",
		Args:  command.Arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			platform := runtime.GOOS + "/" + runtime.GOARCH
			about := map[string]string{"version": cmd.Root().Version, "go": runtime.Version(), "platform": platform}
			return display.Report(cmd, about, func(w io.Writer) {
				fmt.Fprintf(w, "fwd %s (%s, %s)\n", cmd.Root().Version, runtime.Version(), platform)
			})
		},
	})
}
