//go:build !amd64 && !arm64

package prefetch

// Lines does nothing on this architecture.
func Lines([]uintptr) {}

func forWriting([]uintptr) {}

// ToWrite does nothing on this architecture.
func ToWrite(address, size uintptr) {}
