package hugepage

import "golang.org/x/sys/unix"

// Discard gives back at once the memory of bytes from Make that will not be read again.
func Discard(bytes []byte) {
	_ = unix.Madvise(bytes, unix.MADV_DONTNEED) // otherwise it goes with its owner
}
