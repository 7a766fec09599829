package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"ndnfwd/internal/config"
	"ndnfwd/internal/daemon"
)

func newConfigCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "config", Short: "Check or convert a configuration file", Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(newConfigCheckCommand(), newConfigConvertCommand())
	return cmd
}

func newConfigCheckCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:   "check FILE",
		Short: "Report the mistakes in a configuration and its route files, without starting anything",
		Args:  arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := config.Load(args[0])
			if err == nil {
				err = daemon.Check(cfg)
			}
			if err != nil {
				return err
			}
			result := struct {
				File    string           `json:"file"`
				Valid   bool             `json:"valid"`
				Ignored []config.Ignored `json:"ignored,omitempty"`
			}{args[0], true, cfg.Ignored}
			return report(cmd, result, func(w io.Writer) {
				reportIgnored(w, cfg)
				fmt.Fprintln(w, printable(args[0]), "is valid")
			})
		},
	})
}
