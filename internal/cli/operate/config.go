package operate

import (
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/config"
	"ndnfwd/internal/daemon"
)

// NewConfigCommand returns fwd config.
func NewConfigCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "config", Short: "Check or convert a configuration file", Args: command.Arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(newConfigCheckCommand(), newConfigConvertCommand())
	return cmd
}

func newConfigCheckCommand() *cobra.Command {
	return display.WithJSON(&cobra.Command{
		Use:   "check FILE",
		Short: "Report the mistakes in a configuration and its route files, without starting anything",
		Args:  command.Arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := config.Load(args[0])
			if err == nil {
				err = daemon.Check(cfg)
			}
			if err != nil {
				return err
			}
			result := struct {
				File     string           `json:"file"`
				Valid    bool             `json:"valid"`
				Ignored  []config.Ignored `json:"ignored,omitempty"`
				Warnings []string         `json:"warnings,omitempty"`
			}{args[0], true, cfg.Ignored, cfg.TrustWarnings(time.Now())}
			return display.Report(cmd, result, func(w io.Writer) {
				reportIgnored(w, cfg)
				for _, warning := range result.Warnings {
					fmt.Fprintln(w, "warning:", display.Printable(warning))
				}
				fmt.Fprintln(w, display.Printable(args[0]), "is valid")
			})
		},
	})
}

func newConfigConvertCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "convert NFD-CONF",
		Short:   "Print an nfd.conf as fwd's YAML",
		Example: "  fwd config convert /etc/ndn/nfd.conf > fwd.yaml",
		Args:    command.Arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := config.Load(args[0])
			if err == nil && cfg.Translated == nil {
				err = fmt.Errorf("%s is not in NFD's format, so there is nothing to convert", args[0])
			}
			if err == nil {
				err = daemon.Check(cfg)
			}
			if err != nil {
				return err
			}
			reportIgnored(cmd.ErrOrStderr(), cfg)
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "# Converted from %s.\n%s", display.Printable(filepath.Base(args[0])), cfg.Translated)
			return err
		},
	}
}

func reportIgnored(w io.Writer, cfg *config.Config) {
	for _, i := range cfg.Ignored {
		fmt.Fprintf(w, "%s:%d: %s is ignored: %s\n", display.Printable(cfg.Source.File), i.Line, i.Setting, i.Why)
	}
}
