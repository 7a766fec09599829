package operate

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/lab/demo"
)

// NewDemoCommand returns fwd demo.
func NewDemoCommand() *cobra.Command {
	var list strings.Builder
	var names []string
	t := display.NewTable(&list)
	for _, d := range demo.All() {
		t.Row("  "+d.Name, d.Summary)
		names = append(names, d.Name)
	}
	t.Flush()
	return &cobra.Command{
		Use:       "demo [NAME]",
		Short:     "Show real daemons at work on loopback, and check the outcome",
		Long:      fmt.Sprintf("Show real daemons at work on loopback, and check the outcome. No root is needed.\n\nDemos (the first is the default):\n%s", &list),
		Args:      command.Arguments(0, 1),
		ValidArgs: names,
		RunE: func(cmd *cobra.Command, args []string) error {
			chosen, err := demo.Find(append(args, names[0])[0])
			if err != nil {
				return err
			}
			program, err := os.Executable()
			if err != nil {
				return err
			}
			return chosen.Run(cmd.Context(), program, cmd.OutOrStdout())
		},
	}
}
