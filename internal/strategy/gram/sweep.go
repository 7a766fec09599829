package gram

import (
	"math"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	sweepInterval = 200 * time.Millisecond
	// sweepStep bounds the groups of one turn on the control plane, so that packets get theirs.
	sweepStep = 256
)

// sweep is a pass over the MART that expires members and follows the FIB. One
// runs soon after each change of a face or a route, and none while the table is empty.
type sweep struct {
	timer         *plane.Timer
	shard, cursor int
	again         bool // something changed after this pass began
}

func (r *Router) startSweeping(w plane.Worker) {
	if r.sweeping.Load() || r.sweeping.Swap(true) {
		return
	}
	if !w.Post(func(c plane.Exclusive) { r.sweepIn(c, sweepInterval) }) {
		r.sweeping.Store(false) // the next Interest tries again
	}
}

func (r *Router) sweepIn(c plane.Exclusive, delay time.Duration) {
	r.sweeping.Store(true)
	if r.sweep.timer.At() > c.Now()+delay {
		r.sweep.timer.Stop()
		r.sweep.timer = c.After(delay, r.continueSweep)
	}
}

// FaceChanged implements plane.FaceObserver.
func (r *Router) FaceChanged(c plane.Exclusive, _ *face.Face, event plane.FaceEvent) {
	if event != plane.FaceCreated {
		r.sweepSoon(c)
	}
}

// RouteChanged implements plane.RouteObserver.
func (r *Router) RouteChanged(c plane.Exclusive, _ *table.Registration, _ bool) { r.sweepSoon(c) }

// sweepSoon waits a tick, so that the changes of one update are seen together.
func (r *Router) sweepSoon(c plane.Exclusive) {
	if r.mart.Len() > 0 {
		r.sweep.again = r.sweep.shard > 0 || r.sweep.cursor > 0
		r.sweepIn(c, clock.Tick)
	}
}

func (r *Router) continueSweep(c plane.Exclusive) {
	pass, shards := &r.sweep, r.mart.Shards()
	for visited := 0; pass.shard < len(shards); {
		if visited >= sweepStep {
			r.sweepIn(c, clock.Tick)
			return
		}
		shard := &shards[pass.shard]
		pass.cursor = shard.Scan(pass.cursor, sweepStep, func(g *table.Group) {
			visited++
			r.strategies[g.Owner].open(c, shard, g).maintain()
		})
		if pass.cursor == 0 {
			pass.shard++
		}
	}
	again := pass.again
	*pass = (sweep{})
	switch {
	case r.mart.Len() == 0:
		r.sweeping.Store(false)
	case again:
		r.sweepIn(c, clock.Tick)
	default:
		r.sweepIn(c, sweepInterval)
	}
}

func (e *entry) maintain() {
	e.shard.Leave(e.Group, func(m *table.Member) bool {
		f := e.plane.Face(m.Face)
		return f == nil || !f.Up() || m.Expires <= e.now
	})
	if len(e.Members) > 0 {
		e.reroute()
	}
	if len(e.Members) == 0 {
		e.dissolve()
	} else if upstream := e.plane.Face(e.Upstream); e.Deferred && upstream != nil && !e.holdsDown() {
		e.Deferred = false
		e.askAgain(upstream)
	}
}

func (r *Router) eachGroup(visit func(*table.MARTShard, *table.Group)) {
	shards := r.mart.Shards()
	for i := range shards {
		shards[i].Scan(0, math.MaxInt, func(g *table.Group) { visit(&shards[i], g) })
	}
}
