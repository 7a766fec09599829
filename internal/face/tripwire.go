package face

import "sync/atomic"

// Tripwire picks out the packets that link liveness detection must hear of
// before they are sent. The zero value picks none.
type Tripwire struct{ least atomic.Uint32 }

// Set picks the packets of at least a size, or none for 0. Any worker may call it.
func (t *Tripwire) Set(size int) { t.least.Store(uint32(size)) }

// Trips reports whether a packet of this size is picked.
func (t *Tripwire) Trips(size int) bool {
	least := t.least.Load()
	return least != 0 && size >= int(least)
}
