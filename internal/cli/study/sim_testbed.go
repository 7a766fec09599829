package study

import (
	"os"

	"github.com/spf13/cobra"

	"ndnfwd/internal/lab/delayline"
	"ndnfwd/internal/lab/live"
	"ndnfwd/internal/lab/scenario"
)

// addTestbedParts adds what fwd-mininet calls, and users do not.
func addTestbedParts(f *simFlags) {
	f.cmd.Flags().IntVar(&f.launcher, "launcher", 0, "run on the real daemons of the launcher at this `descriptor`")
	_ = f.cmd.Flags().MarkHidden("launcher")
	f.cmd.MarkFlagsMutuallyExclusive("launcher", "capture")
	f.cmd.AddCommand(&cobra.Command{
		Use:    "delay-line",
		Short:  "Carry frames between tap devices, as standard input says",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE:   func(cmd *cobra.Command, _ []string) error { return delayline.Run(0, cmd.OutOrStdout()) },
	})
}

// realBackend returns nil for the simulator.
func (f *simFlags) realBackend() scenario.NewBackend {
	if f.launcher <= 0 {
		return nil
	}
	return live.NewLauncher(os.NewFile(uintptr(f.launcher), "launcher")).Start
}

func (f *simFlags) activity() string {
	if f.launcher > 0 {
		return "running"
	}
	return "simulating"
}
