package main

import "github.com/spf13/cobra"

func newBenchCommand() *cobra.Command {
	cmd := withJSON(&cobra.Command{
		Use:   "bench",
		Short: "Measure this machine's speed",
		Args:  arguments(0, 0),
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	})
	cmd.AddCommand(
		newBenchForwardCommand(),
		newBenchLookupCommand(),
	)
	return cmd
}
