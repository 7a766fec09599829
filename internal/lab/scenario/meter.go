package scenario

import (
	"cmp"
	"maps"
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

	tables   map[string][]tableSamples // by node
	watched  []float64                 // by node, the milliseconds that its samples stand for
	warmHops uint64
	// offsets hold, by node, the counts of its earlier lives less those of the warm-up.
	offsets    []Metrics
	warmLinks  [][2]Traffic
	lastPoint  time.Duration
	lastSent   Traffic
	pointEvery int // samples
}

type tableSamples struct {
	entries, bytes       float64 // sums, weighted by time
	maxEntries, maxBytes int
}

const (
	samplesPerRun = 100
	// Each so many nodes stretch the default period once more, or sampling would cost more than forwarding.
	nodesPerStretch = 1000
	// openPeriod is the first period of a run with no duration.
	openPeriod = 10 * time.Millisecond
	maxPoints  = 1000
)

func (r *Run) startMeter() {
	m := &r.meter
	stretch := time.Duration(min(1+len(r.Nodes)/nodesPerStretch, 10))
	*m = meter{period: cmp.Or(r.Sample, stretch*max((r.Duration-r.Warmup)/samplesPerRun, openPeriod)), random: rand.New(rand.NewPCG(r.Seed, 2)),
		tables: map[string][]tableSamples{}, offsets: make([]Metrics, len(r.Nodes)), warmLinks: make([][2]Traffic, len(r.cables)), lastPoint: r.Warmup}
	m.watched = make([]float64, len(r.Nodes))
	m.pointEvery = int(r.Duration/m.period/maxPoints) + 1
	r.Network.After(r.Warmup, func() {
		if r.Warmup > 0 {
			r.endWarmup()
		}
		r.samplePeriod()
	})
}

func (r *Run) endWarmup() {
	m := &r.meter
	for i := range r.Nodes {
		m.offsets[i] = nil
		r.offsetCounters(i, -1)
	}
	for i := range r.cables {
		m.warmLinks[i] = r.cables[i].sent()
	}
	m.lastSent, m.warmHops = r.sent(), r.Network.Hops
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
	r.Network.After(time.Duration(m.random.Int64N(int64(m.period))), func() { r.sampleTables(isPoint) })
	r.Network.After(m.period, func() {
		if isPoint {
			r.addPoints()
		}
		r.samplePeriod()
	})
}

func (r *Run) sampleTables(isPoint bool) {
	m, totals, running := &r.meter, map[string]int{}, 0
	for i, node := range r.Nodes {
		if node == nil {
			continue
		}
		node.Control(func(c plane.Exclusive) {
			running++
			for _, t := range node.Forwarder.Sizes(c).Tables {
				if m.tables[t.Name] == nil {
					m.tables[t.Name] = make([]tableSamples, len(r.Nodes))
				}
				s, weight := &m.tables[t.Name][i], float64(m.period)/1e6
				s.entries, s.bytes = s.entries+weight*float64(t.Entries), s.bytes+weight*float64(t.Bytes)
				s.maxEntries, s.maxBytes = max(s.maxEntries, t.Entries), max(s.maxBytes, t.Bytes)
				totals[t.Name] += t.Entries
			}
		})
		if node.Forwarder != nil {
			m.watched[i] += float64(m.period) / 1e6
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
	m, sent := &r.meter, r.sent()
	seconds := (r.Network.Now() - m.lastPoint).Round(time.Microsecond).Seconds()
	if seconds == 0 {
		return
	}
	for name, value := range sent.minus(m.lastSent).Metrics() {
		r.addPoint(name, value/seconds)
	}
	m.lastPoint, m.lastSent = r.Network.Now(), sent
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

func (c *cable) sent() (sent [2]Traffic) {
	for end, sender := range c.senders {
		sent[end] = Traffic{Frames: sender.Frames, Bytes: sender.Bytes}
		if port := c.ports[end]; port != nil {
			packets := port.Sent()
			sent[end].Interests, sent[end].Data, sent[end].Nacks = packets.Interests, packets.Data, packets.Nacks
		}
	}
	return sent
}

// sent sums all links, since the start.
func (r *Run) sent() (total Traffic) {
	for i := range r.cables {
		sent := r.cables[i].sent()
		total = total.plus(sent[0]).plus(sent[1])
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

func (r *Run) offsetCounters(node int, sign float64) {
	if r.Nodes[node] == nil {
		return
	}
	if r.meter.offsets[node] == nil {
		r.meter.offsets[node] = Metrics{}
	}
	counters(r.Nodes[node].Report(), func(name string, value float64, cumulative bool) {
		if cumulative && value != 0 {
			r.meter.offsets[node][name] += sign * value
		}
	})
}

// retireCounters keeps the counts of a node that is about to stop.
func (r *Run) retireCounters(node int) { r.offsetCounters(node, 1) }

func (r *Run) finishMeter() {
	m, result := &r.meter, r.Result
	if len(m.tables) == 0 {
		r.sampleTables(true)
	}
	r.addPoints()
	var total Traffic
	for i := range r.cables {
		for end, sent := range r.cables[i].sent() {
			result.Links[i].Sent[end] = sent.minus(m.warmLinks[i][end])
			total = total.plus(result.Links[i].Sent[end])
		}
	}
	maps.Copy(result.Metrics, total.Metrics())
	result.Metrics["seconds"] = (cmp.Or(r.Duration, r.Network.Now()) - r.Warmup).Seconds()
	result.Metrics["hops"] = float64(r.Network.Hops - m.warmHops)
	for i, node := range r.Nodes {
		if node != nil {
			r.finishNode(i, node.Report())
		}
	}
	for name, samples := range m.tables {
		r.finishTable("tables."+name+".", samples)
	}
	for _, name := range slices.Sorted(maps.Keys(r.groups)) {
		r.groups[name].report(result)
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
		all = tableSamples{all.entries + s.entries, all.bytes + s.bytes, max(all.maxEntries, s.maxEntries), max(all.maxBytes, s.maxBytes)}
		watched += r.meter.watched[node]
		if s.maxEntries+s.maxBytes > 0 {
			report(r.Result.Nodes[node].Metrics, s, r.meter.watched[node])
		}
	}
	report(r.Result.Metrics, all, watched)
}
