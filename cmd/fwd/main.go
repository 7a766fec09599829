// Command fwd is a Named Data Networking forwarder and its tools.
package main

import (
	"os"
	"runtime/debug"

	"ndnfwd/internal/cli"
)

// version is set by the linker: -X main.version=1.2.3.
var version string

func main() {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		version = info.Main.Version
	}
	os.Exit(cli.Main(version))
}
