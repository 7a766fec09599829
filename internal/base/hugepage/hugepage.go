// Package hugepage provides large pointer-free arrays on transparent huge pages.
// They lie outside the Go heap, so they do not raise the garbage collector's
// goal. It needs unsafe to align a mapping and to give it a type.
package hugepage

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Size is the size of a huge page.
const Size = 2 << 20

// Make returns count zeroed elements, which must hold no pointers. They are valid
// only while owner is reachable: a slice or pointer into them does not keep them.
// Less than a huge page, or what the kernel refuses, comes from the Go heap.
func Make[T, Owner any](owner *Owner, count int) []T {
	size := count * int(unsafe.Sizeof(*new(T)))
	if size < Size {
		return make([]T, count)
	}
	mapping := fromStock(size)
	if mapping == nil {
		mapping = mapFor(size)
	}
	if mapping == nil {
		return make([]T, count)
	}
	runtime.AddCleanup(owner, func(mapping []byte) { _ = unix.Munmap(mapping) }, mapping)
	return unsafe.Slice((*T)(unsafe.Pointer(&aligned(mapping)[0])), count)
}

// mapFor returns a mapping whose aligned part has this size, or nil.
func mapFor(size int) []byte {
	// The slack for alignment is never touched, so it takes no memory.
	mapping, err := unix.Mmap(-1, 0, size+Size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return nil
	}
	_ = unix.Madvise(aligned(mapping), unix.MADV_HUGEPAGE) // small pages work too
	return mapping
}

func aligned(mapping []byte) []byte {
	return mapping[-uintptr(unsafe.Pointer(&mapping[0]))%Size:][:len(mapping)-Size]
}
