// Package bench holds what the measuring commands share.
package bench

import (
	"os"
	"regexp"
	"runtime"
)

// Processor names this machine's processor, or else its architecture.
func Processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	if model := regexp.MustCompile(`model name\s*: (.+)`).FindSubmatch(info); model != nil {
		return string(model[1])
	}
	return runtime.GOARCH
}
