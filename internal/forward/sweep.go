package forward

import (
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// pitSweep is a pass over the whole PIT, a step at a time, after a face has
// closed or a route has come.
type pitSweep struct {
	running       bool
	again         bool // something changed after this pass began
	shard, cursor int
	// A closed face's owner pays for its Interests until they are gone, so closing faces gains nothing.
	closed map[face.ID]*face.Face
}

const sweepStep = 1024

func (c control) requestSweep() {
	sweep := &c.engine.control.sweep
	if sweep.running {
		sweep.again = sweep.shard > 0 || sweep.cursor > 0
		return
	}
	sweep.running = true
	c.After(0, func(c plane.Exclusive) { // a small PIT need not wait for its turn
		if continueSweep(c) {
			c.InSteps(continueSweep)
		}
	})
}

func continueSweep(current plane.Exclusive) (more bool) {
	c := current.(control)
	sweep, shards := &c.engine.control.sweep, c.engine.pit.Shards()
	for work := 0; sweep.shard < len(shards); {
		if work >= sweepStep {
			return true
		}
		sweep.cursor = shards[sweep.shard].Scan(sweep.cursor, sweepStep/4, func(entry table.Pending) {
			work++
			c.revisit(entry)
		})
		work += sweepStep / 64 // empty places take time too
		if sweep.cursor == 0 {
			sweep.shard++
		}
	}
	for id, f := range sweep.closed {
		if f.Pending.Held().Entries == 0 {
			c.engine.accounts.Unbind(&f.Pending)
			delete(sweep.closed, id)
		}
	}
	sweep.running, sweep.again, sweep.shard = sweep.again, false, 0
	return sweep.running
}

// releaseFace ends what a closed face holds of the PIT.
func (c control) releaseFace(f *face.Face, wasUpstream bool) {
	c.engine.control.sweep.closed[f.ID] = f
	if f.Pending.Held().Entries > 0 || wasUpstream {
		c.requestSweep()
	} else {
		c.engine.accounts.Unbind(&f.Pending)
		delete(c.engine.control.sweep.closed, f.ID)
	}
}

func (w *Worker) revisit(entry table.Pending) {
	w.prune(entry)
	if entry.HasIns() && entry.AwaitsRoutes {
		if p, chosen := w.recall(entry); chosen.id == entry.Strategy && chosen.routeWaiter != nil {
			chosen.routeWaiter.AfterRoutesChange(w, p, entry)
		}
	}
	w.settle(entry)
}
