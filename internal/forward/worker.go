package forward

import (
	"math/rand/v2"
	"sync"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Worker takes packets through the pipelines, in the order in which they
// came. It is the plane.Worker and strategy.Actions that protocols see. One
// goroutine at a time may use it.
type Worker struct {
	engine *Engine
	lock   sync.Mutex
	link   face.Link
	rand   *rand.Rand
	counts Counts

	frames, interests uint64

	// Memory that every packet reuses.
	packet       plane.Packet
	line         *line // nil until a frame is queued
	hint         ndn.HashedName
	fib          table.FIBReader
	recentChoice recentChoice
	satisfied    []table.Pending
	deliveries   []delivery
	dataCached   bool
	rewritten    [2][]byte // Interests that had to change size, or that left the PIT
	cached       []byte
	scratch      []byte

	_ [64]byte // keeps the next worker off this one's cache lines
}

// Counts are the outcomes of Interests.
type Counts struct {
	Satisfied, Unsatisfied uint64
	CacheHits, CacheMisses uint64
}

func newWorker(e *Engine, index int, source rand.Source) *Worker {
	w := &Worker{engine: e, link: face.Link{Worker: index, Scale: e.settings.Scale}, rand: rand.New(source)}
	w.packet.Name.Key, w.hint.Key = e.key, e.key
	w.link.Arm = w.arm
	return w
}

// Begin starts a batch at the given time.
func (w *Worker) Begin(now time.Duration) {
	if e := w.engine; e.pausing.Load() {
		e.pause.Lock()
		e.pause.Unlock() //nolint:staticcheck // waiting is the point
	}
	w.lock.Lock()
	w.link.Now = max(w.link.Now, now)
}

// End runs the tasks that were posted, sends what was queued and ends the batch.
func (w *Worker) End() {
	w.processLine()
	w.runPosted(1)
	w.engine.host.Flush(w.link.Worker)
	w.lock.Unlock()
}

// Send implements plane.Worker.
func (w *Worker) Send(out *face.Face, packet []byte, headers ndn.Headers) bool {
	return w.send(out, packet, &headers)
}

func (w *Worker) send(out *face.Face, packet []byte, headers *ndn.Headers) bool {
	if !out.Up() && (len(packet) > 0 || out.Faults != face.Silent) {
		w.Drop(out, drop.FaceDown)
		return false
	}
	if out.Tripwire.Trips(len(packet)) {
		for _, observer := range w.engine.control.observers.sends {
			observer.BeforeSend(w, out, len(packet))
		}
	}
	if !w.link.Send(out, packet, headers) {
		return false
	}
	switch sent := &out.Counters(w.link.Worker).Out; {
	case len(packet) == 0:
	case packet[0] == ndn.TypeData:
		sent.Data++
	case headers.Nack:
		sent.Nacks++
	default:
		sent.Interests++
	}
	return true
}

// Lookup implements plane.Worker.
func (w *Worker) Lookup(name *ndn.HashedName) []table.NextHop {
	return w.engine.rib.NextHops(&w.fib, name)
}

// NextHops implements plane.Worker. With a hint, the first of its names that has a route decides.
func (w *Worker) NextHops(p *plane.Packet) (hops []table.NextHop) {
	if len(p.Interest.ForwardingHint) == 0 {
		return w.Lookup(&p.Name)
	}
	for name := range p.Interest.Hints() {
		w.hint.Set(name)
		hops = w.Lookup(&w.hint)
		if len(hops) > 0 {
			break
		}
	}
	return hops
}

// Scratch implements plane.Worker.
func (w *Worker) Scratch() []byte {
	if w.scratch == nil {
		w.scratch = make([]byte, 0, 256)
	}
	return w.scratch
}

// Background implements plane.Worker.
func (w *Worker) Background(job plane.Job) bool {
	queued := w.engine.host.Background(job)
	if !queued {
		w.Drop(nil, drop.ControlQueueFull)
	}
	return queued
}

// The rest of plane.Worker.

func (w *Worker) Now() time.Duration                    { return w.link.Now }
func (w *Worker) Wall() time.Time                       { return w.engine.host.Wall() }
func (w *Worker) Rand() *rand.Rand                      { return w.rand }
func (w *Worker) WorkerIndex() int                      { return w.link.Worker }
func (w *Worker) Workers() int                          { return len(w.engine.workers) }
func (w *Worker) HashKey() ndn.HashKey                  { return w.engine.key }
func (w *Worker) Face(id face.ID) *face.Face            { return w.engine.faces.Get(id) }
func (w *Worker) Faces() []*face.Face                   { return w.engine.faces.All() }
func (w *Worker) CS() *table.CS                         { return w.engine.cs }
func (w *Worker) Drop(f *face.Face, reason drop.Reason) { w.link.Drop(f, reason) }
func (w *Worker) Scale() quota.Scale                    { return w.engine.settings.Scale }
