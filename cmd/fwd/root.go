package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "fwd",
		Short:         "A Named Data Networking forwarder and its tools",
		Version:       buildVersion(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.PersistentFlags().String("socket", "",
		"the daemon's socket: a `path`, or a unix:// or tcp:// URI (default: $NDN_CLIENT_TRANSPORT, client.conf, /run/nfd/nfd.sock)")
	root.PersistentFlags().String("key", "", "sign commands and Data with the private key in a `file` (see fwd cert)")
	root.SetFlagErrorFunc(usageError)
	addCommands(root, "Run a forwarder:",
		newRunCommand(),
		newDemoCommand(),
		newConfigCommand(),
		newCertCommand(),
	)
	addCommands(root, "Inspect and manage:",
		newStatusCommand(),
		newFaceCommand(),
		newRouteCommand(),
		newStrategyCommand(),
		newCSCommand(),
		newDumpCommand(),
		newGroupCommand(),
	)
	addCommands(root, "Send and receive:",
		newPingCommand(),
		newPingServerCommand(),
		newGetCommand(),
		newPutCommand(),
		newReportCommand(),
		newPubCommand(),
		newSubCommand(),
	)
	addCommands(root, "Study and measure:",
		newSimCommand(),
		newBenchCommand(),
	)
	root.AddCommand(newVersionCommand())
	return root
}

// addCommands lists commands under a heading in the help.
func addCommands(root *cobra.Command, heading string, commands ...*cobra.Command) {
	if len(commands) > 0 {
		root.AddGroup(&cobra.Group{ID: heading, Title: heading})
	}
	for _, command := range commands {
		command.GroupID = heading
		root.AddCommand(command)
	}
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nusage: %s\nRun '%s --help' for more", err, cmd.UseLine(), cmd.CommandPath())
}

// arguments accepts from least to most positional arguments.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return usageError(cmd, fmt.Errorf("missing %s", strings.Join(strings.Fields(cmd.Use)[1+len(args):1+least], " and ")))
		case len(args) > most && cmd.HasSubCommands():
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			return fmt.Errorf("%s has no command %q; it has %s", cmd.CommandPath(), args[0], strings.Join(names, ", "))
		case len(args) > most:
			return usageError(cmd, fmt.Errorf("unexpected argument %q", args[most]))
		}
		return nil
	}
}

// socketFlag is the value of --socket, which every command inherits.
func socketFlag(cmd *cobra.Command) string { return cmd.Flag("socket").Value.String() }
