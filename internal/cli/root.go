// Package cli is the command line. Each group of commands in fwd --help is a subpackage.
package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/cli/manage"
	"ndnfwd/internal/cli/operate"
	"ndnfwd/internal/cli/study"
	"ndnfwd/internal/cli/transfer"
)

func newRootCommand(version string) *cobra.Command {
	root := &cobra.Command{
		Use:           "fwd",
		Short:         "A Named Data Networking forwarder and its tools",
		Version:       version,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.PersistentFlags().String("socket", "",
		"the daemon's socket: a `path`, or a unix:// or tcp:// URI (default: $NDN_CLIENT_TRANSPORT, client.conf, /run/nfd/nfd.sock)")
	root.PersistentFlags().String("key", "", "sign commands and Data with the private key in a `file` (see fwd cert)")
	root.SetFlagErrorFunc(command.UsageError)
	display.AcceptJSONAnywhere(root)
	addCommands(root, "Run a forwarder:",
		operate.NewRunCommand(),
		operate.NewReloadCommand(),
		operate.NewDemoCommand(),
		operate.NewConfigCommand(),
		operate.NewCertCommand(),
	)
	addCommands(root, "Inspect and manage:",
		manage.NewStatusCommand(),
		manage.NewFaceCommand(),
		manage.NewRouteCommand(),
		manage.NewStrategyCommand(),
		manage.NewCSCommand(),
		manage.NewPITCommand(),
		manage.NewDumpCommand(),
		manage.NewGroupCommand(),
	)
	addCommands(root, "Send and receive:",
		transfer.NewPingCommand(),
		transfer.NewPingServerCommand(),
		transfer.NewTraceCommand(),
		transfer.NewPeekCommand(),
		transfer.NewGetCommand(),
		transfer.NewPutCommand(),
		transfer.NewReportCommand(),
		transfer.NewPubCommand(),
		transfer.NewSubCommand(),
	)
	addCommands(root, "Study and measure:",
		study.NewSimCommand(),
		study.NewBenchCommand(),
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

// Main runs the command that the process's arguments name, and returns its exit status.
func Main(version string) int {
	// The first signal asks the command to stop through its context; a second one kills it.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	root := newRootCommand(version)
	if filepath.Base(os.Args[0]) == "nfd" {
		root = newNFDCommand(version)
	}
	output := new(watchedOutput)
	root.SetOut(output)
	context.AfterFunc(ctx, output.exitOnceStalled)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "fwd:", display.PrintableLines(err.Error()))
		return 1
	}
	return 0
}
