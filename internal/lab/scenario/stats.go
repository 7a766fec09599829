package scenario

import (
	"maps"
	"slices"
	"time"
)

// Stats are the results of the applications of one name on one node.
//
// Each counter is a metric. If there are the counters received and lost, there
// is the metric loss too.
type Stats struct {
	counters map[string]*float64
	delays   delays
	group    *group
}

// group is what is kept for all applications of one name.
type group struct {
	name      string
	byNode    map[int]*Stats
	histogram map[time.Duration]uint64 // of delays, to three digits
	// For the time series.
	recent     delays
	recentLost float64
	// See Process.MayLose.
	tracksLoss bool
	losable    float64
}

type delays struct {
	count    uint64
	sum      float64
	greatest time.Duration
}

func (d *delays) add(more delays) {
	d.count, d.sum, d.greatest = d.count+more.count, d.sum+more.sum, max(d.greatest, more.greatest)
}

func milliseconds[T time.Duration | float64](period T) float64 { return float64(period) / 1e6 }

// Counter returns a counter, for a path too hot for Process.Count.
func (s *Stats) Counter(name string) *float64 {
	if s.counters[name] == nil {
		s.counters[name] = new(float64)
	}
	return s.counters[name]
}

// Received counts an object that arrived, and how long it took.
func (s *Stats) Received(delay time.Duration) {
	*s.Counter("received")++
	one := delays{1, float64(delay), delay}
	s.delays.add(one)
	s.group.recent.add(one)
	unit := time.Duration(1)
	for delay/unit >= 1000 {
		unit *= 10
	}
	s.group.histogram[delay.Round(unit)]++
}

// Lost counts objects that were given up.
func (s *Stats) Lost(count int) {
	*s.Counter("lost") += float64(count)
	s.group.recentLost += float64(count)
}

func (r *Run) statsOf(in *instance) *Stats {
	g := r.groups[in.Name]
	if g == nil {
		g = &group{name: in.Name, byNode: map[int]*Stats{}, histogram: map[time.Duration]uint64{}}
		r.groups[in.Name] = g
	}
	if g.byNode[in.node] == nil {
		g.byNode[in.node] = &Stats{counters: map[string]*float64{}, group: g}
	}
	return g.byNode[in.node]
}

func (g *group) report(result *Result) {
	prefix, total := "apps."+g.name+".", &Stats{counters: map[string]*float64{}}
	for _, node := range slices.Sorted(maps.Keys(g.byNode)) {
		s := g.byNode[node]
		s.report(result.Nodes[node].Metrics, prefix)
		total.delays.add(s.delays)
		for name, value := range s.counters {
			*total.Counter(name) += *value
		}
	}
	total.report(result.Metrics, prefix)
	var below uint64
	for _, delay := range slices.Sorted(maps.Keys(g.histogram)) {
		for name, share := range map[string]float64{"delay_p50_ms": 0.5, "delay_p99_ms": 0.99} {
			if float64(below) < share*float64(total.delays.count) {
				result.Metrics[prefix+name] = milliseconds(delay)
			}
		}
		below += g.histogram[delay]
	}
}

func (s *Stats) report(into Metrics, prefix string) {
	for name, value := range s.counters {
		into[prefix+name] = *value
	}
	if received, lost := s.counters["received"], s.counters["lost"]; received != nil && lost != nil && *received+*lost > 0 {
		into[prefix+"loss"] = *lost / (*received + *lost)
	}
	if d := s.delays; d.count > 0 {
		into[prefix+"delay_mean_ms"], into[prefix+"delay_max_ms"] = milliseconds(d.sum/float64(d.count)), milliseconds(d.greatest)
	}
}
