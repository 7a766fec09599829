// Package prefetch asks the processor for memory before it is needed, so that
// waits for memory overlap. Addresses are plain numbers that are never
// followed: a stale one costs only time. Taking one needs unsafe.
package prefetch

import "unsafe"

// Line is the size of a cache line.
const Line = 64

// Address returns where a value lies.
func Address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// Wishlist gathers addresses to prefetch together. A prefetch that misses the TLB
// holds up the instructions behind it, so such misses overlap only in a tight loop.
type Wishlist struct {
	count     uint
	addresses [wishlistSize]uintptr
}

const wishlistSize = 1024

// Add wishes for size bytes, or three lines of them. A full list starts again.
func (w *Wishlist) Add(address, size uintptr) {
	last := address + size - 1
	w.addresses[w.count%wishlistSize] = address
	w.addresses[(w.count+1)%wishlistSize] = last
	w.addresses[(w.count+2)%wishlistSize] = address + Line
	w.count += 1 + uint(min(2, last/Line-address/Line))
}

// AddLine wishes for one line.
func (w *Wishlist) AddLine(address uintptr) {
	w.addresses[w.count%wishlistSize] = address
	w.count++
}

// Fetch starts loading what was wished for, and empties the list.
func (w *Wishlist) Fetch() {
	Lines(w.addresses[:min(w.count, wishlistSize)])
	w.count = 0
}

// FetchToWrite is Fetch, and takes the lines from other processors' caches.
func (w *Wishlist) FetchToWrite() {
	forWriting(w.addresses[:min(w.count, wishlistSize)])
	w.count = 0
}
