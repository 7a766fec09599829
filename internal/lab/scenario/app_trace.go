package scenario

import (
	"slices"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
)

// replay makes the requests of a trace, at their times.
type replay struct {
	Placement `yaml:",inline"`
	Retry     `yaml:",inline"`
	File      string   `yaml:"file"`
	Prefix    ndn.Name `yaml:"prefix"` // goes in front of each name
	Speed     float64  `yaml:"speed"`

	trace   *trace
	rows    []traceRow // that are still to come
	began   time.Duration
	started bool
}

func newReplay() *replay { return &replay{Retry: Retry{Lifetime: ndn.DefaultLifetime}, Speed: 1} }

func (a *replay) Check(k *config.Checker) {
	a.Retry.Check(k)
	k.Require("file", a.File != "", "this is needed, as in file: requests.csv")
	k.Require("speed", a.Speed >= 0.01 && a.Speed <= 1e6, "write how many times faster to replay, from 0.01 to 1000000")
}

func (a *replay) prepare(p *Plan, k *config.Checker, node int) {
	var err error
	a.trace, err = p.file.trace(config.Beside(k.Source, a.File))
	k.Note("file", err)
	if err == nil {
		a.rows = a.trace.rowsOf(p.Topology.Nodes[node].Name)
	}
}

// checkTraces finds requests that would never be made.
func (p *Plan) checkTraces() error {
	replaying := map[*trace]map[string]bool{}
	var traces []*trace
	for _, in := range p.instances {
		if a, ok := in.app.(*replay); ok {
			if replaying[a.trace] == nil {
				replaying[a.trace], traces = map[string]bool{}, append(traces, a.trace)
			}
			replaying[a.trace][p.Topology.Nodes[in.node].Name] = true
		}
	}
	for _, t := range traces {
		if i := slices.IndexFunc(t.nodes, func(node string) bool { return node != "" && !replaying[t][node] }); i >= 0 {
			return t.unplaced(t.nodes[i])
		}
	}
	return nil
}

func (*replay) Ends() bool { return true }

func (a *replay) due(row traceRow) time.Duration {
	return a.began + time.Duration(float64(row.at)/a.Speed)
}

func (a *replay) Start(p *Process) {
	if !a.started {
		a.started, a.began = true, p.Now()
	}
	p.Count("skipped", 0)
	for ; len(a.rows) > 0 && a.due(a.rows[0]) < p.Now(); a.rows = a.rows[1:] {
		p.Count("skipped", 1) // its node was down
	}
	requester := NewRequester(p, a.Retry)
	requester.OnDone = func(ndn.Name, *ndn.Data) {
		if len(a.rows) == 0 && requester.Pending() == 0 {
			p.Done()
		}
	}
	var ask func()
	ask = func() {
		for ; len(a.rows) > 0 && a.due(a.rows[0]) <= p.Now(); a.rows = a.rows[1:] {
			requester.Request(slices.Concat(a.Prefix, a.rows[0].name))
		}
		if len(a.rows) == 0 {
			requester.OnDone(nil, nil)
		} else {
			p.After(a.due(a.rows[0])-p.Now(), ask)
		}
	}
	ask()
}
