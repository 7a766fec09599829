package gram

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	sweepInterval = 200 * time.Millisecond
	// sweepStep bounds the work of one turn on the control plane, in groups, so that packets get theirs.
	sweepStep, membersPerGroup = 256, 16
)

// sweep is a pass over the MART that expires members and follows the FIB. One
// runs soon after each change of a face or a route, and none while the table is empty.
type sweep struct {
	timer *plane.Timer
	place
	again bool // something changed after this pass began
}

// place is how far a walk of the MART has come.
type place struct{ shard, cursor int }

// walk visits a step's worth of groups, and reports whether more are to come.
func (r *Router) walk(at *place, visit func(*table.MARTShard, *table.Group)) (more bool) {
	const places = 8
	shards := r.mart.Shards()
	for work := 0; at.shard < len(shards) && work < sweepStep*membersPerGroup; work += places {
		shard := &shards[at.shard]
		at.cursor = shard.Scan(at.cursor, places, func(g *table.Group) {
			work += membersPerGroup + len(g.Members)
			visit(shard, g)
		})
		if at.cursor == 0 {
			at.shard++
		}
	}
	return at.shard < len(shards)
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
	pass := &r.sweep
	more := r.walk(&pass.place, func(shard *table.MARTShard, g *table.Group) {
		if s := r.strategies[g.Owner]; s != nil {
			s.open(c, shard, g).maintain()
		} else {
			(&Strategy{router: r}).open(c, shard, g).dissolve()
		}
	})
	if more {
		r.sweepIn(c, clock.Tick)
		return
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
	e.dismiss(func(m *table.Member) bool {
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
