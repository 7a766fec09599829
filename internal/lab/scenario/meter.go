package scenario

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/plane"
)

// meter samples the tables as a run goes, and turns counters into metrics at its end.
type meter struct {
	period  time.Duration
	random  *rand.Rand
	samples int
	// Real daemons are read no more often than lookGap, since that costs them processor time.
	lookGap, nextLook time.Duration

	tables   map[string][]tableSamples // by node
	watched  []float64                 // by node, the milliseconds that its samples stand for
	warmHops uint64
	// offsets hold, by node, the counts of its earlier lives less those of the warm-up.
	offsets    []Metrics
	warmLinks  [][2]Traffic
	lastPoint  time.Duration
	lastSent   Traffic
	lastSeen   time.Duration // when that was read
	pointEvery int           // samples
}

type tableSamples struct {
	entries, bytes       float64 // sums, weighted by time
	maxEntries, maxBytes int
	limit                float64 // of entries
}

const (
	samplesPerRun = 100
	// Each so many nodes stretch the default period once more, or sampling would cost more than forwarding.
	nodesPerStretch = 1000
	// openPeriod is the first period of a run with no duration.
	openPeriod = 10 * time.Millisecond
	maxPoints  = 1000
	// gapPerDaemon keeps the reading of real metrics, some 7 ms each, to a small part of one processor.
	gapPerDaemon = 100 * time.Millisecond
)

func (r *Run) startMeter() error {
	m, nodes := &r.meter, len(r.Topology.Nodes)
	period := time.Duration(min(1+nodes/nodesPerStretch, 10)) * max((r.Duration-r.Warmup)/samplesPerRun, openPeriod)
	*m = meter{period: cmp.Or(r.Sample, period), random: rand.New(rand.NewPCG(r.Seed, 2)), tables: map[string][]tableSamples{},
		watched: make([]float64, nodes), offsets: make([]Metrics, nodes), warmLinks: make([][2]Traffic, len(r.Topology.Links)), lastPoint: r.Warmup}
	if r.Result.Real && r.Sample == 0 {
		m.lookGap = time.Duration(nodes) * gapPerDaemon
	}
	m.pointEvery = int(r.Duration/m.period/maxPoints) + 1
	r.Network.After(r.Warmup, func() {
		if r.Warmup > 0 {
			r.backend.Look(r.endWarmup)
		}
		r.samplePeriod()
	})
	if !r.Result.Real {
		return nil
	}
	// Real daemons have been running for a while.
	err := r.backend.LookNow()
	if err == nil {
		r.endWarmup()
	}
	return err
}

func (r *Run) endWarmup() {
	m := &r.meter
	for i := range m.offsets {
		m.offsets[i] = nil
		r.offsetCounters(i, r.backend.Report(i), -1)
	}
	for i := range m.warmLinks {
		m.warmLinks[i] = r.backend.Sent(i)
	}
	m.lastSent, m.lastSeen, m.warmHops = r.sent(), r.backend.SeenAt(), r.backend.Hops()
}

// samplePeriod looks at the tables at a random moment of the period that begins
// now: at a fixed one, it would always meet periodic traffic in the same phase.
func (r *Run) samplePeriod() {
	m := &r.meter
	m.samples++
	if r.Duration == 0 && r.Sample == 0 && m.samples%(samplesPerRun/2) == 0 {
		m.period *= 2
	}
	isPoint := m.samples%m.pointEvery == 0
	if r.Network.Now() >= m.nextLook {
		m.nextLook = r.Network.Now() + m.lookPeriod()
		r.Network.After(time.Duration(m.random.Int64N(int64(m.lookPeriod()))), func() {
			r.backend.Look(func() { r.sampleTables(isPoint) })
		})
	}
	r.Network.After(m.period, func() {
		if isPoint {
			r.addPoints()
		}
		r.samplePeriod()
	})
}

func (m *meter) lookPeriod() time.Duration { return max(m.period, m.lookGap) }

func (r *Run) sampleTables(isPoint bool) {
	m, totals, running := &r.meter, map[string]int{}, 0
	weight := milliseconds(m.lookPeriod())
	for i := range m.watched {
		sizes := r.backend.Sizes(i)
		if sizes == nil {
			continue
		}
		running++
		m.watched[i] += weight
		for _, t := range sizes.Tables {
			if m.tables[t.Name] == nil {
				m.tables[t.Name] = make([]tableSamples, len(m.watched))
			}
			s := &m.tables[t.Name][i]
			s.entries, s.bytes = s.entries+weight*float64(t.Entries), s.bytes+weight*float64(t.Bytes)
			s.maxEntries, s.maxBytes = max(s.maxEntries, t.Entries), max(s.maxBytes, t.Bytes)
			s.limit = max(s.limit, cmp.Or(float64(t.Limit.Entries), math.Inf(1)))
			totals[t.Name] += t.Entries
		}
	}
	for name, total := range totals {
		if isPoint {
			r.addPoint("tables."+name+".mean", float64(total)/float64(running))
		}
	}
}

func (r *Run) addPoint(metric string, value float64) {
	r.Result.Series[metric] = append(r.Result.Series[metric], [2]float64{r.Network.Now().Round(time.Microsecond).Seconds(), value})
}

// addPoints adds to the series what has happened since the last time.
func (r *Run) addPoints() {
	m := &r.meter
	seconds := (r.Network.Now() - m.lastPoint).Round(time.Microsecond).Seconds()
	if seconds == 0 {
		return
	}
	m.lastPoint = r.Network.Now()
	if between := (r.backend.SeenAt() - m.lastSeen).Round(time.Microsecond).Seconds(); between > 0 {
		sent := r.sent()
		for name, value := range sent.minus(m.lastSent).Metrics() {
			r.addPoint(name, value/between)
		}
		m.lastSent, m.lastSeen = sent, r.backend.SeenAt()
	}
	for name, g := range r.groups {
		if received := float64(g.recent.count); received+g.recentLost > 0 {
			r.addPoint("apps."+name+".loss", g.recentLost/(received+g.recentLost))
			if received > 0 {
				r.addPoint("apps."+name+".delay_mean_ms", milliseconds(g.recent.sum/received))
			}
		}
		if len(g.histogram) > 0 {
			r.addPoint("apps."+name+".received", float64(g.recent.count)/seconds)
		}
		g.recent, g.recentLost = delays{}, 0
	}
}

// sent sums all links, since the start.
func (r *Run) sent() (total Traffic) {
	for i := range r.Topology.Links {
		sent := r.backend.Sent(i)
		total = total.Plus(sent[0]).Plus(sent[1])
	}
	return total
}

// counters names a report's samples. Each is also added to the name with fewer labels.
func counters(report *plane.Report, visit func(name string, value float64, cumulative bool)) {
	for _, sample := range report.Samples {
		name, cumulative := "counters."+sample.Name, strings.HasSuffix(sample.Name, "_total")
		visit(name, sample.Value, cumulative)
		for i := 1; i < len(sample.Labels); i += 2 {
			name += "." + sample.Labels[i]
			visit(name, sample.Value, cumulative)
		}
	}
}

// offsetCounters adds a report's counts to what the node's last will be, or takes them away.
func (r *Run) offsetCounters(node int, report *plane.Report, sign float64) {
	if report == nil {
		return
	}
	if r.meter.offsets[node] == nil {
		r.meter.offsets[node] = Metrics{}
	}
	counters(report, func(name string, value float64, cumulative bool) {
		if cumulative && value != 0 {
			r.meter.offsets[node][name] += sign * value
		}
	})
}

func (r *Run) finishMeter() {
	m, result := &r.meter, r.Result
	if len(m.tables) == 0 {
		r.sampleTables(true)
	}
	r.addPoints()
	var total Traffic
	for i := range m.warmLinks {
		for end, sent := range r.backend.Sent(i) {
			result.Links[i].Sent[end] = sent.minus(m.warmLinks[i][end])
			total = total.Plus(result.Links[i].Sent[end])
		}
	}
	maps.Copy(result.Metrics, total.Metrics())
	result.Metrics["seconds"] = (cmp.Or(r.Duration, r.Network.Now()) - r.Warmup).Seconds()
	result.Metrics["hops"] = float64(r.backend.Hops() - m.warmHops)
	for i := range m.offsets {
		r.finishNode(i, cmp.Or(r.backend.Report(i), new(plane.Report)))
	}
	for name, samples := range m.tables {
		r.finishTable("tables."+name+".", samples)
	}
	for _, name := range slices.Sorted(maps.Keys(r.groups)) {
		r.groups[name].report(result)
		r.groups[name].reportCeilings(result)
	}
}

func (r *Run) finishNode(node int, report *plane.Report) {
	own := r.Result.Nodes[node].Metrics
	add := func(name string, value float64, _ bool) {
		r.Result.Metrics[name] += value
		if value != 0 {
			own[name] += value
		}
	}
	counters(report, add)
	for name, value := range r.meter.offsets[node] {
		add(name, value, true)
	}
	for _, t := range report.Tables {
		add("tables."+t.Name+".final", float64(t.Entries), false)
	}
	maps.DeleteFunc(own, func(_ string, value float64) bool { return value == 0 })
}

// finishTable gives means over time and over the running nodes, and the greatest that any node reached.
func (r *Run) finishTable(prefix string, byNode []tableSamples) {
	report := func(into Metrics, s tableSamples, watched float64) {
		into[prefix+"mean"], into[prefix+"mean_bytes"] = s.entries/watched, s.bytes/watched
		into[prefix+"max"], into[prefix+"max_bytes"] = float64(s.maxEntries), float64(s.maxBytes)
	}
	var all tableSamples
	var watched float64
	for node, s := range byNode {
		all = tableSamples{all.entries + s.entries, all.bytes + s.bytes, max(all.maxEntries, s.maxEntries), max(all.maxBytes, s.maxBytes), max(all.limit, s.limit)}
		watched += r.meter.watched[node]
		if s.maxEntries+s.maxBytes > 0 {
			report(r.Result.Nodes[node].Metrics, s, r.meter.watched[node])
		}
	}
	report(r.Result.Metrics, all, watched)
	if !math.IsInf(all.limit, 1) {
		full := ceiling{all.limit, "the table's limit is " + FormatNumber(all.limit)}
		r.Result.ceilings[prefix+"mean"], r.Result.ceilings[prefix+"max"] = full, full
	}
}
