package scenario

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/lab/topology"
)

// Metrics are numbers by name, such as tables.pit.mean.
type Metrics map[string]float64

// Result is what one run measured. In the simulator it depends on nothing but the files, the parameters and the seed.
type Result struct {
	Label        string            `json:"label"`
	Variant      string            `json:"variant"`
	Parameters   map[string]string `json:"parameters"`
	Seed         uint64            `json:"seed"`
	Real         bool              `json:"real,omitempty"` // measured on real daemons
	Metrics      Metrics           `json:"metrics"`
	Expectations []Verdict         `json:"expectations"`
	Notes        []string          `json:"notes,omitempty"`
	Sections     []Section         `json:"sections,omitempty"`
	Events       []Moment          `json:"events,omitempty"`
	// Series has, for each metric that is followed, pairs of a time in seconds and a value.
	Series map[string][][2]float64 `json:"series"`
	Nodes  []NodeResult            `json:"nodes"`
	Links  []LinkResult            `json:"links"`

	Topology *topology.Topology `json:"-"`
	Requests []*Request         `json:"-"` // if they were asked for

	ceilings map[string]ceiling
}

// Moment is the events of one time.
type Moment struct {
	Seconds float64 `json:"seconds"`
	Text    string  `json:"text"`
}

// NodeResult is one node's share of the metrics. Tables and counters at 0 are left out.
type NodeResult struct {
	Name    string  `json:"name"`
	Metrics Metrics `json:"metrics"`
}

// LinkResult is what was sent on a link, from its first node and from its second.
type LinkResult struct {
	Name string     `json:"name"`
	Sent [2]Traffic `json:"sent"`
}

// Traffic is one direction of a link. Packets are counted where a forwarder sends them.
type Traffic struct {
	Frames    uint64 `json:"frames"`
	Bytes     uint64 `json:"bytes"`
	Interests uint64 `json:"interests"`
	Data      uint64 `json:"data"`
	Nacks     uint64 `json:"nacks"`
}

// Plus adds the counts.
func (t Traffic) Plus(u Traffic) Traffic {
	return Traffic{t.Frames + u.Frames, t.Bytes + u.Bytes, t.Interests + u.Interests, t.Data + u.Data, t.Nacks + u.Nacks}
}

func (t Traffic) minus(u Traffic) Traffic {
	return Traffic{t.Frames - u.Frames, t.Bytes - u.Bytes, t.Interests - u.Interests, t.Data - u.Data, t.Nacks - u.Nacks}
}

// Metrics names the counts.
func (t Traffic) Metrics() Metrics {
	return Metrics{"links.frames": float64(t.Frames), "links.bytes": float64(t.Bytes), "links.packets": float64(t.Interests + t.Data + t.Nacks),
		"links.interests": float64(t.Interests), "links.data": float64(t.Data), "links.nacks": float64(t.Nacks)}
}

// Section is a protocol's own part of the report: text, a table, and a drawing
// of the topology with some links and nodes marked. Any may be empty.
type Section struct {
	Title   string         `json:"title"`
	Text    string         `json:"text,omitempty"`
	Columns []string       `json:"columns,omitempty"`
	Rows    [][]string     `json:"rows,omitempty"`
	Links   []int          `json:"links,omitempty"` // by the topology's index
	Nodes   map[int]string `json:"nodes,omitempty"` // a word, such as root, by the topology's index
}

func (p *Plan) newResult() *Result {
	result := &Result{Label: p.Label(), Variant: p.Variant, Parameters: maps.Clone(p.scope), Seed: p.Seed, Topology: p.Topology,
		Metrics: Metrics{}, Series: map[string][][2]float64{}, Expectations: []Verdict{}, Links: make([]LinkResult, len(p.Topology.Links))}
	result.Events, result.ceilings = p.moments(), map[string]ceiling{}
	result.Notes = slices.Clone(p.Topology.Warnings)
	result.Parameters["seed"] = fmt.Sprint(p.Seed)
	for _, node := range p.Topology.Nodes {
		result.Nodes = append(result.Nodes, NodeResult{node.Name, Metrics{}})
	}
	for i := range result.Links {
		result.Links[i].Name = p.Topology.LinkName(i)
	}
	return result
}

// Value returns a metric of the whole network or, after an @, of a node, a link a:b or a direction a->b.
func (r *Result) Value(name string) (float64, error) {
	metric, where, local := strings.Cut(name, "@")
	total, known := r.Metrics[metric]
	switch {
	case !known:
		return 0, fmt.Errorf("this run has no metric %q; the nearest is %q", metric, textfile.Nearest(metric, slices.Sorted(maps.Keys(r.Metrics))))
	case !local:
		return total, nil
	case strings.HasPrefix(metric, "links."):
		found, _, err := findLinks(r.Topology, where)
		if err != nil {
			return 0, err
		}
		var sum Traffic
		for _, d := range found {
			for _, end := range d.senders {
				sum = sum.Plus(r.Links[d.link].Sent[end])
			}
		}
		return sum.Metrics()[metric], nil
	}
	node, err := r.Topology.Forwarder(where)
	if err != nil {
		return 0, err
	}
	value, has := r.Nodes[node].Metrics[metric]
	if !has && !strings.HasPrefix(metric, "tables.") && !strings.HasPrefix(metric, "counters.") {
		return 0, fmt.Errorf("node %q has no metric %q", where, metric)
	}
	return value, nil
}
