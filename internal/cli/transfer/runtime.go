package transfer

import (
	"os"
	"runtime"
	"runtime/debug"

	"ndnfwd/internal/cli/dump"
)

// tuneForOneStream suits the runtime to goroutines that hand each packet on, and keep little.
// On one processor they wake no threads for that, unless checking signatures needs another.
func tuneForOneStream(verifies bool) {
	if !verifies && os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
	dump.ReleaseTables()
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
}
