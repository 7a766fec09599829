package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/routeimport"
)

func newRouteImportCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "import FILE",
		Short: "Add static routes from lines of PREFIX FACE-URI [COST]; - is standard input",
		Long: "Add static routes from lines of PREFIX FACE-URI [COST], creating permanent faces as needed.\n" +
			"The whole file is checked first: after a mistake, nothing has changed.",
		Args: arguments(1, 1),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
			routes, err := readRoutes(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			progress, finish := showProgress("loading", routes.Size())
			result, err := routes.Apply(cmd.Context(), c, progress)
			if finish(); err != nil {
				return err
			}
			return report(cmd, result, func(w io.Writer) {
				fmt.Fprintf(w, "imported %s over %s, %d of them new\n", counted(result.Routes, "route"), counted(result.Faces, "face"), result.NewFaces)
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
	progress, finish := showProgress("checking", size)
	defer finish()
	return routeimport.Read(ctx, path, io.TeeReader(file, progress))
}

// showProgress returns a writer that moves a bar by the bytes written, if standard error is a terminal.
func showProgress(what string, total int64) (progress io.Writer, finish func()) {
	if !isTerminal(os.Stderr) || total == 0 {
		return io.Discard, func() {}
	}
	bar := newByteBar(total)
	bar.Describe(what)
	return ignoringErrors{bar}, func() { _ = bar.Clear() }
}

// ignoringErrors keeps a bar that overflows, when a file grows, from failing the work.
type ignoringErrors struct{ io.Writer }

func (w ignoringErrors) Write(b []byte) (int, error) {
	_, _ = w.Writer.Write(b)
	return len(b), nil
}

func newRouteExportCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "export",
		Short: "Write the static routes in the form that import reads",
		Args:  arguments(0, 0),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, _ []string) error {
			if wantsJSON(cmd) {
				return usageError(cmd, errors.New("export writes a route file; for JSON, use 'fwd route list --json'"))
			}
			out := bufio.NewWriterSize(cmd.OutOrStdout(), 256<<10)
			if err := c.CopyDataset(cmd.Context(), out, "fwd/export"); err != nil {
				return err
			}
			return out.Flush()
		}),
	}
}
