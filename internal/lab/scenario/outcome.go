package scenario

import (
	"context"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
)

// Outcome is the results of all runs of a file.
type Outcome struct {
	Title       string    `json:"title"`
	Description string    `json:"description,omitempty"`
	Passed      bool      `json:"passed"`
	Sweep       []Axis    `json:"sweep,omitempty"`
	Runs        []*Result `json:"runs"`

	Show  []string `json:"-"` // formulas that the file wants in the summary
	Plots []Plot   `json:"-"`

	variants []string
}

// Run runs every plan of the file, up to jobs at a time (0 for one per
// processor), and judges the expectations. The outcome does not depend on jobs.
func (f *File) Run(ctx context.Context, jobs int, options RunOptions) (*Outcome, error) {
	plans, err := f.Plans()
	if err != nil {
		return nil, err
	}
	first := plans[0]
	o := &Outcome{Title: first.title(), Description: strings.TrimSpace(first.Description), Passed: true, Sweep: f.Sweep,
		Runs: make([]*Result, len(plans)), Show: first.Show, Plots: first.plots, variants: f.Variants()}
	if options.Real != nil {
		jobs = 1 // real runs would take each other's time
	} else if jobs <= 0 {
		jobs = runtime.GOMAXPROCS(0)
	}
	if err := o.runAll(ctx, plans, jobs, options); err != nil {
		return nil, err
	}
	for i, plan := range plans {
		for _, e := range plan.expectations {
			verdict := e.judge(func(name string) (float64, error) { return o.metric(o.Runs[i], name) })
			if verdict.Outcome == Passed {
				verdict.Unbreakable = e.unbreakable(func(name string) (ceiling, bool) { return o.ceiling(o.Runs[i], name) })
			}
			if verdict.Unbreakable != "" && options.Strict {
				verdict.Outcome = Failed
			}
			o.Runs[i].Expectations, o.Passed = append(o.Runs[i].Expectations, verdict), o.Passed && verdict.Outcome != Failed
		}
	}
	return o, nil
}

func (o *Outcome) runAll(ctx context.Context, plans []*Plan, jobs int, options RunOptions) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var (
		workers sync.WaitGroup
		next    atomic.Int64
		lock    sync.Mutex
		done    float64
	)
	runOne := func(i int) (err error) {
		own, reported := options, 0.0
		own.Progress = func(share float64) {
			lock.Lock()
			defer lock.Unlock()
			done, reported = done+share-reported, share
			if options.Progress != nil {
				options.Progress(done / float64(len(plans)))
			}
		}
		if own.Capture != "" && len(plans) > 1 {
			own.Capture = filepath.Join(own.Capture, strconv.Itoa(i+1)+"-"+FileName(plans[i].Label()))
		}
		o.Runs[i], err = plans[i].Run(ctx, own)
		own.Progress(1)
		return err
	}
	for range min(jobs, len(plans)) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(plans) && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				if err := runOne(i); err != nil {
					cancel(err)
				}
			}
		})
	}
	workers.Wait()
	return context.Cause(ctx)
}

// resolve takes VARIANT/METRIC for another variant at the same point of the sweep. The run is nil if it was left out.
func (o *Outcome) resolve(run *Result, name string) (*Result, string) {
	variant, metric, found := strings.Cut(name, "/")
	if !found || !slices.Contains(o.variants, variant) {
		return run, name
	}
	for _, other := range o.Runs {
		elsewhere := func(a Axis) bool { return other.Parameters[a.Parameter] != run.Parameters[a.Parameter] }
		if other.Variant == variant && !slices.ContainsFunc(o.Sweep, elsewhere) {
			return other, metric
		}
	}
	return nil, metric
}

func (o *Outcome) metric(run *Result, name string) (float64, error) {
	run, name = o.resolve(run, name)
	if run == nil {
		return 0, errNotRun
	}
	return run.Value(name)
}

// ceiling is for a metric that has a value. That of the whole network holds for a part of it.
func (o *Outcome) ceiling(run *Result, name string) (ceiling, bool) {
	run, name = o.resolve(run, name)
	name, _, _ = strings.Cut(name, "@")
	c, known := run.ceilings[name]
	return c, known
}

// Evaluate returns the value in a run of a metric, or of a formula such as "links.bytes / seconds".
func (o *Outcome) Evaluate(run *Result, text string) (float64, error) {
	return formula(strings.Fields(text)).evaluate(func(name string) (float64, error) { return o.metric(run, name) })
}

// MetricNames returns, in order, the metrics that any run has.
func (o *Outcome) MetricNames() []string {
	all := Metrics{}
	for _, run := range o.Runs {
		maps.Copy(all, run.Metrics)
	}
	return slices.Sorted(maps.Keys(all))
}

// Headline returns what a summary shows: the file's choice, or else the applications' chief results and the traffic.
func (o *Outcome) Headline() []string {
	if len(o.Show) > 0 {
		return o.Show
	}
	var names []string
	for _, name := range o.MetricNames() {
		last := name[strings.LastIndex(name, ".")+1:]
		if strings.HasPrefix(name, "apps.") && slices.Contains([]string{"received", "lost", "delay_mean_ms", "files_completed"}, last) {
			names = append(names, name)
		}
	}
	return append(names, "links.packets", "tables.pit.mean")
}

// FileName keeps of a user's text what is safe in a file's name.
func FileName(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '_' || r == '=' {
			return r
		}
		return '-'
	}, text[:min(len(text), 150)])
}
