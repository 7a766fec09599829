//go:build amd64 || arm64

package prefetch

// Lines starts loading the cache lines at these addresses.
//
//go:noescape
func Lines(addresses []uintptr)

//go:noescape
func forWriting(addresses []uintptr)

// ToWrite starts loading the size bytes at an address, which are about to be written.
func ToWrite(address, size uintptr)
