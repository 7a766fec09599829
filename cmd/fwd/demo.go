package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"ndnfwd/internal/demo"
)

func newDemoCommand() *cobra.Command {
	var list strings.Builder
	var names []string
	t := newTable(&list)
	for _, d := range demo.All() {
		t.row("  "+d.Name, d.Summary)
		names = append(names, d.Name)
	}
	t.flush()
	return &cobra.Command{
		Use:       "demo [NAME]",
		Short:     "Show real daemons at work on loopback, and check the outcome",
		Long:      fmt.Sprintf("Show real daemons at work on loopback, and check the outcome. No root is needed.\n\nDemos (the first is the default):\n%s", &list),
		Args:      arguments(0, 1),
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
