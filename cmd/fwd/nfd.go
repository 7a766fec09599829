package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"ndnfwd/internal/config"
	"ndnfwd/internal/daemon"
)

// commandFor returns what the binary is under a name: as nfd it is fwd run, with NFD's habits.
func commandFor(program string) *cobra.Command {
	if filepath.Base(program) != "nfd" {
		return newRootCommand()
	}
	cmd := newRunCommand()
	cmd.Use, cmd.Example, cmd.Version = "nfd", "  nfd --config /etc/ndn/nfd.conf", buildVersion()
	cmd.Long = "This is fwd, started under NFD's name. It takes the flags of fwd run. Without --config\n" +
		"it reads /usr/local/etc/ndn/nfd.conf or /etc/ndn/nfd.conf, if there is one."
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetFlagErrorFunc(usageError)
	cmd.Flags().String("socket", "", "listen for applications at this `path`")
	cmd.Flags().BoolP("version", "V", false, "print the version")
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		usual := []string{"/usr/local/etc/ndn/nfd.conf", "/etc/ndn/nfd.conf"}
		// A file that cannot be read is an error to report, not a reason to start with the defaults.
		found := slices.IndexFunc(usual, func(path string) bool {
			_, err := os.Lstat(path)
			return !errors.Is(err, os.ErrNotExist)
		})
		if found < 0 || cmd.Flags().Changed("config") {
			return nil
		}
		return cmd.Flags().Set("config", usual[found])
	}
	return cmd
}

func newConfigConvertCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "convert NFD-CONF",
		Short:   "Print an nfd.conf as fwd's YAML",
		Example: "  fwd config convert /etc/ndn/nfd.conf > fwd.yaml",
		Args:    arguments(1, 1),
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
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "# Converted from %s.\n%s", printable(filepath.Base(args[0])), cfg.Translated)
			return err
		},
	}
}

func reportIgnored(w io.Writer, cfg *config.Config) {
	for _, i := range cfg.Ignored {
		fmt.Fprintf(w, "%s:%d: %s is ignored: %s\n", printable(cfg.Source.File), i.Line, i.Setting, i.Why)
	}
}
