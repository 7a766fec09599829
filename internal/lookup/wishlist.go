package lookup

// wishlist gathers addresses to prefetch together. A prefetch that misses the TLB
// holds up the instructions behind it, so such misses overlap only in a tight loop.
type wishlist struct {
	addresses [wishlistSize]uintptr
	count     uint
}

const (
	wishlistSize = 1024
	cacheLine    = 64
)

// add wishes for size bytes, or three lines of them. A full list starts again: a lost
// wish costs only time.
func (w *wishlist) add(address, size uintptr) {
	last := address + size - 1
	w.addresses[w.count%wishlistSize] = address
	w.addresses[(w.count+1)%wishlistSize] = last
	w.addresses[(w.count+2)%wishlistSize] = address + cacheLine
	w.count += 1 + uint(min(2, last/cacheLine-address/cacheLine))
}

func (w *wishlist) addLine(address uintptr) {
	w.addresses[w.count%wishlistSize] = address
	w.count++
}

func (w *wishlist) fetch() {
	prefetch(w.addresses[:min(w.count, wishlistSize)])
	w.count = 0
}
