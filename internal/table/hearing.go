package table

import "time"

// Hearing judges whether a stream that is multicast to a whole segment gets through to this
// router. It does not if the router's port is slower than the others', or multicast is filtered.
type Hearing struct {
	deafUntil time.Duration
	strain    int64
}

const (
	// A missed object weighs two that were heard, so a loss of a third is the most that is borne.
	missStrain = 2
	// The losses must outlast the largest window, which the sender's own queue may have dropped.
	// One burst of them, and one silence, are never enough.
	maxGapStrain, silenceStrain, maxStrain = 128, 640, 1024

	deafTime = time.Minute
)

// Listens reports whether the router should ask for the stream by multicast.
func (h *Hearing) Listens(now time.Duration) bool { return now >= h.deafUntil }

// Heard notes a multicast that came after so many objects were missed.
func (h *Hearing) Heard(missed int64, now time.Duration) {
	h.bear(min(missed, maxGapStrain/missStrain)*missStrain-1, now)
}

// Missed notes that the latest multicasts had to be made up for by unicast.
func (h *Hearing) Missed(now time.Duration) { h.bear(silenceStrain, now) }

func (h *Hearing) bear(strain int64, now time.Duration) {
	h.strain = max(h.strain+strain, 0)
	if h.strain >= maxStrain {
		*h = Hearing{deafUntil: now + deafTime}
	}
}
