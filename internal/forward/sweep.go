package forward

import (
	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// pitSweep is a pass over the whole PIT, a step at a time, after a face has
// closed or a route has come.
type pitSweep struct {
	running       bool
	again         bool // something changed after this pass began
	shard, cursor int
}

const sweepStep = 2048

func (c control) requestSweep() {
	if sweep := &c.engine.control.sweep; sweep.running {
		sweep.again = sweep.shard > 0 || sweep.cursor > 0
	} else {
		sweep.running = true
		c.After(0, continueSweep)
	}
}

func continueSweep(current plane.Exclusive) {
	c := current.(control)
	sweep, shards := &c.engine.control.sweep, c.engine.pit.Shards()
	for visited := 0; sweep.shard < len(shards); {
		if visited >= sweepStep {
			c.After(clock.Tick, continueSweep)
			return
		}
		sweep.cursor = shards[sweep.shard].Scan(sweep.cursor, sweepStep, func(entry table.Pending) {
			visited++
			c.revisit(entry)
		})
		if sweep.cursor == 0 {
			sweep.shard++
		}
	}
	again := sweep.again
	*sweep = (pitSweep{})
	if again {
		c.requestSweep()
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
