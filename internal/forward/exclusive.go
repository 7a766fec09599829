package forward

import (
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// controlPlane is the state that only the control plane touches.
type controlPlane struct {
	current    control // the worker that runs it now
	timers     clock.Queue[plane.Task]
	work       longWork
	sweep      pitSweep
	idleTimers map[face.ID]*plane.Timer

	observers    observers
	closedFaces  face.Counters // so that totals never fall
	refusedTasks uint64        // under postedLock
}

// control is a worker that has stopped all others. It is the plane.Exclusive that protocols see.
type control struct{ *Worker }

const (
	maxPostedTasks = 4096
	// A worker does not wait for the end of its batch once this many tasks are
	// posted, so a face that floods management slows itself and crowds nobody out.
	postedTasksAtOnce = 128
	// controlStep bounds the timers of one Advance, so that packets get their turn.
	controlStep = 256
)

// Exclusive runs a task on the control plane, after the frames that are queued, and
// then any tasks that were posted. Call it within a batch, between frames.
func (w *Worker) Exclusive(task plane.Task) {
	e := w.engine
	w.processLine()
	e.host.Flush(w.link.Worker) // another worker's task may close what these frames wait for
	w.lock.Unlock()
	e.pause.Lock()
	e.pausing.Store(true)
	if e.meter != nil {
		e.meter.Pausing()
	}
	for _, other := range e.workers {
		other.lock.Lock()
		w.link.Now = max(w.link.Now, other.link.Now)
	}

	c := control{w}
	e.control.current = c
	task(c)
	for e.postedLen.Load() > 0 {
		for _, posted := range e.takePosted() {
			posted(c)
		}
	}
	c.settleTables()
	w.arm(min(e.control.timers.Next(), e.rib.NextExpiry()))

	if e.meter != nil {
		e.meter.Resuming()
	}
	for _, other := range e.workers {
		if other != w {
			other.lock.Unlock()
		}
	}
	e.pausing.Store(false)
	e.pause.Unlock()
}

func (w *Worker) runPosted(least int32) {
	if w.engine.postedLen.Load() >= least {
		w.Exclusive(func(plane.Exclusive) {})
	}
}

// Post implements plane.Worker. Any worker may call it on any other.
func (w *Worker) Post(task plane.Task) bool {
	e := w.engine
	e.postedLock.Lock()
	defer e.postedLock.Unlock()
	if len(e.posted) >= maxPostedTasks {
		e.control.refusedTasks++
		return false
	}
	e.posted = append(e.posted, task)
	e.postedLen.Store(int32(len(e.posted)))
	return true
}

func (e *Engine) takePosted() []plane.Task {
	e.postedLock.Lock()
	defer e.postedLock.Unlock()
	tasks := e.posted
	e.posted = nil
	e.postedLen.Store(0)
	return tasks
}

// arm brings the engine's deadline forward to at, if it is later.
func (w *Worker) arm(at time.Duration) {
	for deadline := &w.engine.deadline; ; {
		old := deadline.Load()
		if int64(at) >= old {
			return
		}
		if deadline.CompareAndSwap(old, int64(at)) {
			w.engine.host.Wake(w.link.Worker)
			return
		}
	}
}

// Advance does the work whose time has come. Call it within a batch, always on
// the same worker, after the frames that were waiting.
func (w *Worker) Advance() {
	e := w.engine
	e.deadline.Store(int64(clock.Never))
	shards := e.pit.Shards()
	for i := range shards {
		w.arm(w.expireShard(&shards[i]))
	}
	w.Exclusive(func(c plane.Exclusive) {
		now := c.Now()
		for _, other := range e.workers {
			other.link.Expire(now)
			w.arm(other.link.NextExpiry())
			w.link.Repair(&other.link)
		}
		e.rib.Expire(now)
		for range controlStep {
			task, due := e.control.timers.Pop(now)
			if !due {
				break
			}
			task(c)
		}
	})
}

// Receive leaves posted tasks to Exclusive, which is running.
func (c control) Receive(f *face.Face, from face.Endpoint, frame []byte) { c.receive(f, from, frame) }

func (c control) Log() *zap.Logger { return c.engine.log }

func (c control) RIB() *table.RIB { return c.engine.rib }

func (c control) After(delay time.Duration, task plane.Task) *plane.Timer {
	return c.engine.control.timers.Add(c.link.Now+delay, task)
}
