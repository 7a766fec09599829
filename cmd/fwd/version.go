package main

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the linker: -X main.version=1.2.3.
var version string

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}

func newVersionCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:   "version",
		Short: "Print this program's version",
		Args:  arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			platform := runtime.GOOS + "/" + runtime.GOARCH
			about := map[string]string{"version": buildVersion(), "go": runtime.Version(), "platform": platform}
			return report(cmd, about, func(w io.Writer) {
				fmt.Fprintf(w, "fwd %s (%s, %s)\n", buildVersion(), runtime.Version(), platform)
			})
		},
	})
}
