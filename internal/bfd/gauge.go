package bfd

import (
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
)

// gauge is what a session has measured of its link, from which follows how long a healthy one may be silent.
type gauge struct {
	roundTrip clock.Estimate // with the queues
	least     time.Duration  // round trip, lately
	gaps      peak[time.Duration]
	// A byte's time on the wire, by the latest pairs of hellos. Noise only adds to it.
	perByte [pairSamples]time.Duration
	pairs   int
}

const (
	// maxFitted bounds a timeout that comes from measurement.
	maxFitted = 30 * time.Second
	gapWindow = 10 * time.Second
	gapMargin = 3
	// A long gap shows a slow link, where a whole window of another neighbour's packets may get ahead.
	longGap, longGapMargin = 100 * time.Millisecond, 6
	// burstBytes of other traffic may get ahead of a neighbour's frames without warning.
	burstBytes  = 32 << 10
	pairSamples = 4
)

func (g *gauge) addRoundTrip(sample time.Duration) {
	sample = max(sample, time.Microsecond)
	if sample < g.roundTrip.Smoothed/8 { // a queue has gone, and smoothing would remember it for long
		g.roundTrip = clock.Estimate{}
	}
	g.roundTrip.Add(sample)
	if g.least == 0 {
		g.least = sample
	}
	g.least = min(sample, g.least+g.least/8+time.Microsecond)
}

// addPair takes the time by which a padded hello arrived after the one that was sent just before it.
func (g *gauge) addPair(apart time.Duration, size int) {
	g.perByte[g.pairs%pairSamples] = apart / time.Duration(size)
	g.pairs++
}

// slowness is the silence that the link's delay and rate can cause.
func (g *gauge) slowness() time.Duration {
	need := g.roundTrip.Bound(g.roundTrip.Smoothed / 2)
	if g.pairs > 0 {
		need = max(need, burstBytes*min(slices.Min(g.perByte[:min(g.pairs, pairSamples)]), slowestByte))
	}
	return min(need, maxFitted)
}

// timeout also covers the gaps that have been seen. They must not lengthen the interval, which would lengthen them in turn.
func (g *gauge) timeout() time.Duration {
	gap := g.gaps.value()
	return max(g.slowness(), min(gapMargin*gap+longGapMargin*max(gap-longGap, 0), maxFitted))
}

// peak is the greatest value of the last one to two windows.
type peak[T int | time.Duration] struct {
	current, previous T
	until             time.Duration // the end of the current window
}

func (p *peak[T]) note(now, window time.Duration, value T) {
	if now >= p.until {
		p.current, p.previous, p.until = 0, p.current, now+window
	}
	p.current = max(p.current, value)
}

func (p *peak[T]) value() T { return max(p.current, p.previous) }
