// Package forward is the engine: the pipelines for Interests, Data and Nacks,
// over the tables and faces.
//
// It opens no socket, reads no clock and starts no goroutine. A driver gives it
// Workers to run, each a batch at a time:
//
//	w.Begin(now)
//	w.Queue(face, from, frame) // or Receive, for each frame
//	w.Advance()                // on one worker, once Deadline has come
//	w.End()
//
// A worker holds a lock of its own from Begin to End. The control plane takes
// all of those locks, so what it alone changes is read with no synchronisation.
package forward

import (
	"container/list"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// Host is what the engine needs from its driver.
type Host interface {
	// Flush sends what a worker has queued on transports.
	Flush(worker int)
	// Wake says that a worker has brought Deadline forward.
	Wake(worker int)
	// Wall returns the date.
	Wall() time.Time
	// Background queues a job, and reports whether there was room.
	Background(job plane.Job) bool
	// UnicastFace is that of plane.Exclusive.
	UnicastFace(c plane.Exclusive, shared *face.Face, peer face.Endpoint) (*face.Face, error)
}

// PauseMeter is a Host that times how long the control plane holds up the workers.
// Both calls come from the worker that runs it.
type PauseMeter interface {
	Pausing()
	Resuming()
}

// Options are fixed for an engine's life.
type Options struct {
	Host       Host
	Log        *zap.Logger
	Random     rand.Source // seeds the hash key and the workers' generators
	Workers    int
	Shards     int // of large tables
	SplitLevel int // of the FIB
	Strategies strategy.Registry
}

// Settings may change while the engine runs.
type Settings struct {
	PIT        table.Limit
	DeadNonces int
	CS         table.CSOptions
	RIB        table.RIBLimits
	Scale      quota.Scale // of the tables that have no setting

	Regions         []ndn.Name // where a ForwardingHint has reached its goal
	DefaultHopLimit uint8      // for Interests that have none; 0 adds none
	// Which unsolicited Data to cache, by the scope of its face.
	AdmitLocal, AdmitNetwork bool
}

// Engine is one forwarder.
type Engine struct {
	host     Host
	meter    PauseMeter // may be nil
	log      *zap.Logger
	key      ndn.HashKey
	settings Settings
	workers  []*Worker
	deadline atomic.Int64

	faces      face.Table
	accounts   quota.Accounts // of the PIT
	pit        *table.PIT
	cs         *table.CS
	rib        *table.RIB
	strategies strategyChoice
	prober     Prober // nil until one is set

	control controlPlane
	// While the control plane gathers the workers' locks, none begins another batch.
	pause   sync.Mutex
	pausing atomic.Bool

	postedLock sync.Mutex
	posted     []plane.Task
	postedLen  atomic.Int32
}

// New returns an engine with no faces. Choose a strategy for "/" before giving it frames.
func New(options Options, settings Settings) *Engine {
	key := ndn.NewHashKey(options.Random)
	e := &Engine{
		host: options.Host, log: options.Log, key: key, settings: settings,
		faces:      face.NewTable(options.Workers),
		pit:        table.NewPIT(settings.PIT, settings.DeadNonces, options.Shards),
		cs:         table.NewCS(key, settings.CS, options.Shards),
		rib:        table.NewRIB(key, options.SplitLevel, settings.RIB),
		strategies: strategyChoice{registry: options.Strategies},
	}
	e.meter, _ = options.Host.(PauseMeter)
	e.deadline.Store(int64(clock.Never))
	e.control.idleTimers = map[face.ID]*plane.Timer{}
	e.control.sweep.closed = map[face.ID]*face.Face{}
	e.control.observers.reporterPlace = map[any]*list.Element{}
	e.rib.OnChange, e.rib.OwnerOf = e.routeChanged, e.ownerOf
	for i := range options.Workers {
		e.workers = append(e.workers, newWorker(e, i, rand.NewPCG(options.Random.Uint64(), options.Random.Uint64())))
	}
	return e
}

// Worker returns worker i.
func (e *Engine) Worker(i int) *Worker { return e.workers[i] }

// Deadline returns when Advance must next be called, or clock.Never.
func (e *Engine) Deadline() time.Duration { return time.Duration(e.deadline.Load()) }

// Configure changes the settings. Call it on the control plane.
func (e *Engine) Configure(settings Settings) {
	e.settings = settings
	for _, w := range e.workers {
		w.link.Scale = settings.Scale
	}
	e.pit.SetLimits(settings.PIT, settings.DeadNonces)
	e.cs.Configure(settings.CS)
	e.rib.SetLimits(settings.RIB)
}

// SetProber hands the packets of traces to a prober. Call it on the control plane.
func (e *Engine) SetProber(prober Prober) { e.prober = prober }
