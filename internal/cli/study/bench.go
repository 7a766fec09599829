package study

import (
	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

// NewBenchCommand returns fwd bench.
func NewBenchCommand() *cobra.Command {
	cmd := display.WithJSON(&cobra.Command{
		Use:   "bench",
		Short: "Measure this machine's speed",
		Args:  command.Arguments(0, 0),
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	})
	cmd.AddCommand(
		newBenchForwardCommand(),
		newBenchLookupCommand(),
	)
	return cmd
}
