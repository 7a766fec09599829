package manage

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/cli/routeimport"
)

func newRouteImportCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "import FILE",
		Short: "Add static routes from lines of PREFIX FACE-URI [COST]; - is standard input",
		Long: "Add static routes from lines of PREFIX FACE-URI [COST], creating permanent faces as needed.\n" +
			"The whole file is checked first: after a mistake, nothing has changed.\nIf the command is killed, the daemon has all of the routes or none.",
		Args: command.Arguments(1, 1),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
			routes, err := readRoutes(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			progress, finish := display.ShowProgress("loading", routes.Size())
			result, err := routes.Apply(cmd.Context(), c, progress)
			finish()
			if err != nil {
				return err
			}
			return display.Report(cmd, result, func(w io.Writer) {
				fmt.Fprintf(w, "imported %s over %s, %d of them new\n", display.Counted(result.Routes, "route"), display.Counted(result.Faces, "face"), result.NewFaces)
			})
		}),
	}
}

func readRoutes(ctx context.Context, path string) (*routeimport.Routes, error) {
	if path == "-" {
		return routeimport.Read(ctx, "standard input", os.Stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	size := int64(-1)
	if info, err := file.Stat(); err == nil && info.Size() > 0 {
		size = info.Size()
	}
	progress, finish := display.ShowProgress("checking", size)
	defer finish()
	return routeimport.Read(ctx, path, io.TeeReader(file, progress))
}

func newRouteExportCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "export",
		Short: "Write the static routes in the form that import reads",
		Args:  command.Arguments(0, 0),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, _ []string) error {
			if display.WantsJSON(cmd) {
				return command.UsageError(cmd, errors.New("export writes a route file; for JSON, use 'fwd route list --json'"))
			}
			out := bufio.NewWriterSize(cmd.OutOrStdout(), 256<<10)
			if err := c.CopyDataset(cmd.Context(), out, "fwd/export"); err != nil {
				return err
			}
			return out.Flush()
		}),
	}
}
