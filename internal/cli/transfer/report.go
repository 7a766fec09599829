package transfer

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

// NewReportCommand returns fwd report.
func NewReportCommand() *cobra.Command {
	return display.WithJSON(&cobra.Command{
		Use:   "report NAME",
		Short: "Report bogus Data, so that self-learning shuts its source out",
		Long: "Report the Data of exactly this name as bogus. Each forwarder on its path verifies it by the\n" +
			"producer's trust schema and, if it fails, purges it and shuts its source out for a while.\n" +
			"The exit status is 0 only if the Data was found to be bogus.",
		Example: "  fwd report /video/clip/v=3/seg=12",
		Args:    command.Arguments(1, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, name client.Name, _ []string) error {
			outcome, err := c.ReportBogus(cmd.Context(), name)
			if err != nil {
				return fmt.Errorf("cannot report %v: %w", name, err)
			}
			err = display.Report(cmd, outcome, func(w io.Writer) { fmt.Fprintf(w, "%v is %s\n", name, display.Printable(outcome.String())) })
			if err == nil && outcome.Verdict != client.ReportBogus {
				err = fmt.Errorf("the Data is %s, so the report changed nothing", outcome.Verdict)
			}
			return err
		}),
	})
}
