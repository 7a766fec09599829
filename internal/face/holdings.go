package face

import "sync/atomic"

// Holdings is what a face holds of the engine's tables.
type Holdings struct {
	// What the face's Interests hold of the PIT.
	PendingEntries, PendingBytes atomic.Int64
}
