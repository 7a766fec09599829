//go:build amd64 || arm64

package lookup

// prefetch starts loading the cache lines at these addresses, and never faults.
//
//go:noescape
func prefetch(addresses []uintptr)
