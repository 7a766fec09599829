package plane

import (
	"slices"

	"ndnfwd/internal/table"
)

// Reporter adds its tables and counters to a Report, when someone asks for one.
type Reporter interface {
	Report(c Exclusive, r *Report)
}

// Report is a snapshot of sizes and counters, for Prometheus and for the
// simulator. What is reported twice under one name and labels is summed.
type Report struct {
	Tables  []TableUsage
	Samples []Sample
	index   map[string]int
}

// TableUsage is one table's size and limit.
type TableUsage struct {
	Name string
	table.Usage
}

// Sample is one value of a metric. A name that ends in _total is a counter's;
// any other, a gauge's. Prometheus shows it with fwd_ in front.
type Sample struct {
	Name, Help string
	Labels     []string // names and values in turn
	Value      float64
}

// Table reports a table's size and limit.
func (r *Report) Table(name string, usage table.Usage) {
	i := slices.IndexFunc(r.Tables, func(t TableUsage) bool { return t.Name == name })
	if usage.Sharing == table.ByOwner {
		r.Add("table_owners_at_share", "Owners that may take no more of a table.", float64(usage.AtShare), "table", name)
	}
	if i < 0 {
		r.Tables = append(r.Tables, TableUsage{name, usage})
		return
	}
	sum := &r.Tables[i]
	sum.Entries += usage.Entries
	sum.Bytes += usage.Bytes
	sum.AtShare += usage.AtShare
	sum.Limit.Entries += usage.Limit.Entries
	sum.Limit.Bytes += usage.Limit.Bytes
}

// Add reports a value. Labels are names and values in turn.
func (r *Report) Add(name, help string, value float64, labels ...string) {
	key := sampleKey(name, labels)
	if i, ok := r.index[key]; ok {
		r.Samples[i].Value += value
		return
	}
	if r.index == nil {
		r.index = map[string]int{}
	}
	r.index[key] = len(r.Samples)
	r.Samples = append(r.Samples, Sample{name, help, labels, value})
}

func sampleKey(name string, labels []string) string {
	for _, label := range labels {
		name += "\x00" + label
	}
	return name
}

// Value returns a reported value, or 0.
func (r *Report) Value(name string, labels ...string) float64 {
	if i, ok := r.index[sampleKey(name, labels)]; ok {
		return r.Samples[i].Value
	}
	return 0
}

// Usage returns a reported table's size, or zeros.
func (r *Report) Usage(name string) table.Usage {
	for _, t := range r.Tables {
		if t.Name == name {
			return t.Usage
		}
	}
	return table.Usage{}
}
