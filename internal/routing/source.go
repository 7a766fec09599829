package routing

import (
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
)

const (
	// sourceHold is how long a feasible distance outlives its use: longer than any update can be under way.
	sourceHold = 30 * time.Second
	maxSources = 64
)

// source is the feasible distance to one anchor. That of the selected anchor is
// stored only while it is tighter than the selected advert.
type source struct {
	anchor        string
	seq, distance uint64
	expires       time.Duration
}

// yieldsTo reports whether advertising a makes the source redundant.
func (s source) yieldsTo(a advert) bool {
	return a.anchor == s.anchor && (a.seq > s.seq || a.seq == s.seq && a.distance <= s.distance)
}

func indexOfSource(sources []source, anchor string) int {
	return slices.IndexFunc(sources, func(s source) bool { return s.anchor == anchor })
}

func (v *vector) storedSources() []source {
	if v.aftermath == nil {
		return nil
	}
	return v.aftermath.sources
}

func (v *vector) source(anchor string) (s source, found bool) {
	stored := v.storedSources()
	if i := indexOfSource(stored, anchor); i >= 0 {
		return stored[i], true
	}
	return source{anchor, v.selected.seq, v.selected.distance, clock.Never}, v.successor != nil && anchor == v.selected.anchor
}

// needs returns the sequence number that an advert lacks to be feasible, or 0.
func (v *vector) needs(heard advert) uint64 {
	switch s, found := v.source(heard.anchor); {
	case !found || heard.seq > s.seq || heard.seq == s.seq && heard.distance < s.distance:
		return 0
	case heard.distance < s.distance:
		return s.seq
	default:
		return min(s.seq+1, maxSeq)
	}
}

// sourcesAfter returns the sources to store once another advert is selected. It reuses the memory of those that are stored.
func (v *vector) sourcesAfter(next advert, now time.Duration) []source {
	sources := v.storedSources()
	if old, found := v.source(v.selected.anchor); found && !old.yieldsTo(next) {
		old.expires = now + sourceHold
		sources = slices.DeleteFunc(sources, func(s source) bool { return s.anchor == old.anchor })
		sources = append(sources[max(len(sources)+1-maxSources, 0):], old)
	}
	sources = slices.DeleteFunc(sources, func(s source) bool { return s.yieldsTo(next) })
	if i := indexOfSource(sources, next.anchor); i >= 0 {
		sources[i].expires = clock.Never
	}
	return sources
}

func (v *vector) nextExpiry() time.Duration {
	next := clock.Never
	for _, s := range v.storedSources() {
		next = min(next, s.expires)
	}
	return next
}
