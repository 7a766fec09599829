package cli

import (
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/operate"
)

// newNFDCommand is what the binary is under the name nfd: fwd run, with NFD's habits.
func newNFDCommand(version string) *cobra.Command {
	cmd := operate.NewRunCommand()
	cmd.Use, cmd.Example, cmd.Version = "nfd", "  nfd --config /etc/ndn/nfd.conf", version
	cmd.Long = "This is fwd, started under NFD's name. It takes the flags of fwd run. Without --config\n" +
		"it reads /usr/local/etc/ndn/nfd.conf or /etc/ndn/nfd.conf, if there is one."
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetFlagErrorFunc(command.UsageError)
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
