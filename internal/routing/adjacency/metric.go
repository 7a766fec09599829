package adjacency

import (
	"slices"
	"time"

	"ndnfwd/internal/plane"
)

// Unmeasured is the cost of a link whose delay is not yet known. No route may use it.
const Unmeasured = 1 << 32

const (
	// The delay is the least of this many ticks' samples, which leaves out the time in queues:
	// a cost that followed the load would move the load, and so oscillate.
	delaySamples = 6
	// A link whose cost looks right is measured once in this many ticks.
	measurePeriod = 8
)

// gauge follows a link's delay.
type gauge struct {
	samples []time.Duration // the least of each tick that had any, latest last
	tick    uint64          // of the latest
}

// costOf is the delay one way, in milliseconds, as in a topology file.
func costOf(roundTrip time.Duration) uint64 {
	return uint64(min(max((roundTrip/2).Round(time.Millisecond).Milliseconds(), 1), MaxCost))
}

// differs is the damping. A rise costs the network more than a fall, so it must be larger.
func differs(cost, measured uint64) bool {
	return measured < cost-cost/8 || measured > cost+max(cost/4, 1)
}

// linkCost returns the higher of what the two ends have configured, and a gauge if the delay is to decide.
func (m *Manager) linkCost(l *link, first *message) (uint64, *gauge) {
	theirs := first.cost
	if first.version == 0 && theirs == 1 { // the first protocol tells its default too
		theirs = 0
	}
	cost := max(m.options.Cost(l.face), theirs)
	if cost == 0 && m.options.MeasureDelay {
		return Unmeasured, new(gauge)
	}
	return max(cost, 1), nil
}

func (m *Manager) measure(c plane.Exclusive, n *Neighbor, roundTrip time.Duration) {
	g := n.gauge
	if g == nil {
		return
	}
	if last := len(g.samples) - 1; last >= 0 && g.tick == m.ticks {
		g.samples[last] = min(g.samples[last], roundTrip)
	} else {
		g.samples, g.tick = append(g.samples[max(len(g.samples)+1-delaySamples, 0):], roundTrip), m.ticks
	}
	if measured := costOf(slices.Min(g.samples)); differs(n.Cost, measured) {
		n.Cost = measured
		m.survey(n.link.segment)
		m.protocol.NeighborChanged(c, n)
	}
}

// sound sends an empty message for its acknowledgement's time: at each tick while the cost is in doubt, and otherwise seldom.
func (m *Manager) sound(c plane.Exclusive, n *Neighbor) {
	g := n.gauge
	if g == nil || len(n.inFlight) > 0 {
		return
	}
	period := uint64(measurePeriod)
	if s := n.link.segment; s != nil {
		period = max(period, uint64(len(s.members)))
	}
	if len(g.samples) < 2 || differs(n.Cost, costOf(g.samples[len(g.samples)-1])) || m.ticks-g.tick >= period {
		n.owesNumber = true
		m.Flush(c, n)
	}
}
