package scenario

import (
	"math/rand/v2"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/lab/topology"
	"ndnfwd/internal/ndn"
)

// Process is one life of an application: a face on a node, timers and counters.
// The node may be a real daemon, so an application reaches it only by frames.
type Process struct {
	*sim.App
	Node *topology.Node
	Run  *Run
	// Rand is the application's own, so that what else happens does not change its workload.
	Rand  *rand.Rand
	Stats *Stats

	instance *instance
}

// Now is the time since the run began.
func (p *Process) Now() time.Duration { return p.Run.Network.Now() }

// After calls f after a delay, unless the process has ended by then.
func (p *Process) After(delay time.Duration, f func()) {
	p.Run.Network.After(delay, func() {
		if p.Connected() {
			f()
		}
	})
}

// Measuring reports whether the warm-up is over.
func (p *Process) Measuring() bool { return p.Now() >= p.Run.Warmup }

// Count adds to the metric apps.NAME.counter, after the warm-up. Adding 0 makes the metric exist.
func (p *Process) Count(counter string, n float64) {
	if !p.Measuring() {
		n = 0
	}
	*p.Stats.Counter(counter) += n
}

// Done says that a Job has ended. Its face stays open.
func (p *Process) Done() {
	if in := p.instance; !in.ended && in.isJob() {
		in.ended = true
		p.Run.jobs--
	}
}

// Must ends the run with an error, unless that is nil.
func (p *Process) Must(err error) {
	if err != nil {
		p.Run.fail("application %q on %s: %w", p.instance.Name, p.Node.Name, err)
	}
}

// FloodEverywhere makes every forwarder send the Interests under a prefix on every link.
func (p *Process) FloodEverywhere(prefix ndn.Name) {
	type key string
	Shared(p.Run, key(prefix), func() bool {
		p.Must(p.Run.backend.Flood(prefix))
		return true
	})
}

// schedule starts and stops an application at its times.
func (r *Run) schedule(in *instance) {
	in.random = rand.New(rand.NewPCG(in.seed, 1))
	start := in.From + time.Duration(in.random.Float64()*float64(in.Spread))
	if in.isJob() {
		r.jobs++
	}
	r.statsOf(in)
	if start < in.haltsAt {
		r.Network.After(start, func() { r.launch(in) })
	}
	if in.Until > 0 {
		r.Network.After(in.Until, func() { r.halt(in) })
	}
}

// launch starts an application, now or when its node does.
func (r *Run) launch(in *instance) {
	in.running = true
	if !r.backend.Running(in.node) || in.process != nil && in.process.Connected() {
		return
	}
	app, err := r.backend.OpenApp(in.node)
	if err != nil {
		r.fail("%w", err)
		return
	}
	in.process = &Process{App: app, Node: &r.Topology.Nodes[in.node], Run: r, Rand: in.random, Stats: r.statsOf(in), instance: in}
	in.app.Start(in.process)
}

func (r *Run) halt(in *instance) {
	in.running = false
	if in.process != nil {
		in.process.Close()
	}
	if !in.ended && in.isJob() {
		in.ended = true
		r.jobs--
	}
}

// Shared returns the value that a run keeps under a key, such as a table that
// many applications use. The first caller makes it.
func Shared[T any](r *Run, key any, build func() T) T {
	if _, ok := r.shared[key]; !ok {
		r.shared[key] = build()
	}
	return r.shared[key].(T)
}
