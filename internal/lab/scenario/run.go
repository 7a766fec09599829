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
	Network *sim.Network // the event queue; with real daemons it has no nodes
	Result  *Result

	backend      Backend
	keepRequests bool
	groups       map[string]*group
	shared       map[any]any
	jobs         int // that have not ended
	meter        meter
	err          error

	zeros   [maxContent]byte
	scratch [ndn.MaxFrameSize]byte
}

// RunOptions say what to do beside running.
type RunOptions struct {
	// Progress, unless nil, is told from time to time what share of the run is done.
	Progress func(share float64)
	// Capture, unless empty, is a folder for a capture file of each link.
	Capture string
	// Requests keeps each request in the Result.
	Requests bool
	// Strict fails an expectation that no run could break.
	Strict bool
	// Real, unless nil, stands in for the simulator.
	Real NewBackend
}

// inspectors are called when a run has ended. Each may add metrics and sections to its Result.
func inspectors() []func(*Run) {
	return []func(*Run){reportTrees}
}

// longestWait ends a run whose applications never do.
const longestWait = 24 * time.Hour

// Run runs the plan, by default in the simulator.
func (p *Plan) Run(ctx context.Context, options RunOptions) (_ *Result, err error) {
	r := &Run{Plan: p, Network: sim.NewNetwork(p.Seed), Result: p.newResult(), keepRequests: options.Requests,
		groups: map[string]*group{}, shared: map[any]any{}}
	r.Result.Real = options.Real != nil
	if r.Result.Real {
		r.backend, err = options.Real(p.Layout(), r.Network)
	} else {
		r.backend, err = r.simulate(options.Capture)
	}
	if err != nil {
		return nil, err
	}
	err = r.measure(ctx, options.Progress)
	notes, errClose := r.backend.Close()
	r.Result.Notes = append(r.Result.Notes, notes...)
	p.instances, p.events, p.engines = nil, nil, nil // they hold the whole network
	if err := cmp.Or(err, errClose); err != nil {
		return nil, err
	}
	return r.Result, nil
}

func (r *Run) measure(ctx context.Context, progress func(float64)) error {
	if err := r.startMeter(); err != nil {
		return err
	}
	for i, e := range r.events {
		r.Network.After(e.at, func() { r.happen(i) })
	}
	for _, in := range r.instances {
		r.schedule(in)
	}
	r.advance(ctx, progress)
	if err := cmp.Or(ctx.Err(), r.err); err != nil {
		return err
	}
	for _, in := range r.instances {
		if finisher, ok := in.app.(Finisher); ok && in.process != nil {
			finisher.Finish(in.process)
		}
		if in.process == nil && in.haltsAt > r.Network.Now() {
			r.Note(fmt.Sprintf("%s on %s never started", in.Name, r.Topology.Nodes[in.node].Name))
		}
	}
	if err := r.backend.LookNow(); err != nil {
		return err
	}
	r.finishMeter()
	for _, inspect := range inspectors() {
		inspect(r)
	}
	return r.err
}

// advance runs to the duration; with none, until the last event and the end of every job.
func (r *Run) advance(ctx context.Context, progress func(float64)) {
	var lastEvent time.Duration
	if len(r.events) > 0 {
		lastEvent = r.events[len(r.events)-1].at
	}
	jobs, steps, every := r.jobs, 0, 4096
	if r.Result.Real {
		every = 4
	}
	// What is due at the very end belongs to the next period: 10 a second for 1 s is 10.
	err := r.backend.RunUntil(cmp.Or(r.Duration, lastEvent+longestWait)-1, func() bool {
		steps++
		if steps&(every-1) == 0 {
			r.err = cmp.Or(r.err, ctx.Err())
			if progress != nil && r.Duration > 0 {
				progress(float64(r.Network.Now()) / float64(r.Duration))
			} else if progress != nil {
				progress(1 - float64(r.jobs)/float64(jobs))
			}
		}
		return r.err != nil || r.Duration == 0 && r.jobs == 0 && r.Network.Now() >= lastEvent
	})
	if err != nil {
		r.fail("%w", err)
	}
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
