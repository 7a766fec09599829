package scenario

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
)

// Run is a plan that is running.
type Run struct {
	*Plan
	Network *sim.Network
	Nodes   []*sim.Node // by the topology's index; nil for a bridge
	Result  *Result

	cables   []cable
	computed [][]route
	groups   map[string]*group
	shared   map[any]any
	jobs     int // that have not ended
	meter    meter
	err      error

	zeros   [maxContent]byte
	scratch [ndn.MaxFrameSize]byte
}

// RunOptions say what to do beside running.
type RunOptions struct {
	// Progress, unless nil, is told from time to time what share of the run is done.
	Progress func(share float64)
	// Capture, unless empty, is a folder for a capture file of each link.
	Capture string
}

// inspectors are called when a run has ended. Each may add metrics and sections to its Result.
func inspectors() []func(*Run) {
	return []func(*Run){reportTrees}
}

// longestWait ends a run whose applications never do.
const longestWait = 24 * time.Hour

// Run simulates the plan.
func (p *Plan) Run(ctx context.Context, options RunOptions) (*Result, error) {
	r := &Run{Plan: p, Network: sim.NewNetwork(p.Seed), Result: p.newResult(), groups: map[string]*group{}, shared: map[any]any{}}
	if err := r.buildNetwork(); err != nil {
		return nil, err
	}
	captures, err := r.startCaptures(options.Capture)
	if err != nil {
		return nil, err
	}
	r.reroute()
	r.startMeter()
	for _, e := range p.events {
		r.Network.After(e.at, func() { r.happen(e) })
	}
	for _, in := range p.instances {
		r.schedule(in)
	}
	r.advance(ctx, options.Progress)
	if err := cmp.Or(r.err, captures.close(), ctx.Err()); err != nil {
		return nil, err
	}
	for _, in := range p.instances {
		if finisher, ok := in.app.(Finisher); ok && in.process != nil {
			finisher.Finish(in.process)
		}
	}
	r.finishMeter()
	for _, inspect := range inspectors() {
		inspect(r)
	}
	p.instances, p.events, p.engines = nil, nil, nil // they hold the whole network
	return r.Result, r.err
}

// advance runs to the duration; with none, until the last event and the end of every job.
func (r *Run) advance(ctx context.Context, progress func(float64)) {
	var lastEvent time.Duration
	if len(r.events) > 0 {
		lastEvent = r.events[len(r.events)-1].at
	}
	jobs, steps := r.jobs, 0
	// What is due at the very end belongs to the next period: 10 a second for 1 s is 10.
	r.Network.RunUntil(cmp.Or(r.Duration, lastEvent+longestWait)-1, func() bool {
		steps++
		if steps%4096 == 0 {
			if ctx.Err() != nil {
				return true
			} else if progress != nil && r.Duration > 0 {
				progress(float64(r.Network.Now()) / float64(r.Duration))
			} else if progress != nil {
				progress(1 - float64(r.jobs)/float64(jobs))
			}
		}
		return r.err != nil || r.Duration == 0 && r.jobs == 0 && r.Network.Now() >= lastEvent
	})
	if r.Duration == 0 && r.jobs > 0 && ctx.Err() == nil {
		r.fail("%d applications have not ended after %v; give the scenario a duration", r.jobs, longestWait)
	}
}

func (r *Run) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("%s: at %v: %w", r.file.Path, r.Network.Now(), fmt.Errorf(format, args...))
	}
}

const maxNotes = 20

// Note tells the user something about the run. Only the first few notes are kept.
func (r *Run) Note(text string) {
	if notes := &r.Result.Notes; len(*notes) < maxNotes {
		*notes = append(*notes, text)
	} else if len(*notes) == maxNotes {
		*notes = append(*notes, "and more")
	}
}
