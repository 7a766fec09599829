//go:build amd64 || arm64

package lookup

// prefetch starts loading the 32 bytes at an address, and never faults.
func prefetch(address uintptr)
