//go:build !amd64 && !arm64

package lookup

func prefetch([]uintptr) {}
