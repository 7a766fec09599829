// Package gram is CCN-GRAM multicast, from "Efficient Multicasting in
// Content-Centric Networks Using Datagrams". A router keeps one MART entry for
// each group, and no entry for an Interest. docs/gram.md has the wire formats
// and the departures from the paper.
package gram

import (
	"sync/atomic"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/strategy/bestroute"
	"ndnfwd/internal/table"
	"ndnfwd/internal/trust"
)

const (
	// longAgo is before any time that matters, and safe to subtract.
	longAgo = -clock.Never / 2
	// maxReceiverTimeout bounds how long an Interest's lifetime keeps a receiver in its group.
	maxReceiverTimeout = time.Minute
	// refreshesPerTimeout is how many refreshes in a row may be lost, and one.
	refreshesPerTimeout = 5
	// repairSpeedup shortens the suppression of a counter that later objects have passed.
	repairSpeedup  = 5
	maxSuppression = 500 * time.Millisecond
)

// Router is the state that all prefixes with the strategy share on one forwarder.
type Router struct {
	mart       *table.MART
	trust      *trust.Service
	strategies map[uint32]*Strategy // by ID
	lastID     uint32
	workers    []worker

	sweep    sweep
	sweeping atomic.Bool // a sweep is scheduled, or is about to be
}

// worker is what one worker reuses and counts.
type worker struct {
	entry  entry
	name   ndn.HashedName
	cached []byte
	warned clock.RateLimit
	counts counts
	_      [64]byte
}

// NewRouter returns a router with no groups.
func NewRouter(limits table.MARTLimits, verifier *trust.Service, workers, shards int) *Router {
	return &Router{mart: table.NewMART(limits, shards), trust: verifier,
		strategies: map[uint32]*Strategy{}, workers: make([]worker, workers)}
}

// SetLimits changes the limits of the MART. Call it on the control plane.
func (r *Router) SetLimits(limits table.MARTLimits) { r.mart.SetLimits(limits) }

// Strategy is gram for one prefix. What is not multicast goes by best-route.
type Strategy struct {
	bestroute.Strategy
	router *Router
	id     uint32

	window        int
	suppression   time.Duration
	memberTimeout time.Duration
	verifies      bool
	usesSegments  bool
}

// Definition returns the strategy gram.
func (r *Router) Definition() strategy.Definition {
	return strategy.Definition{Name: "gram", Version: 1, New: r.newStrategy}
}

func (r *Router) newStrategy(c plane.Exclusive, _ ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
	s := &Strategy{
		Strategy: bestroute.Strategy{Suppression: strategy.ReadSuppression(params)}, router: r,
		window:        params.Int("window", group.DefaultWindow, 1, 1<<16),
		suppression:   time.Duration(params.Int("suppression", 200, 1, int(maxSuppression.Milliseconds()))) * time.Millisecond,
		memberTimeout: time.Duration(params.Int("member-timeout", 5000, 500, 3_600_000)) * time.Millisecond,
	}
	var err error
	s.verifies, err = r.readVerify(params)
	if err != nil {
		return nil, err
	}
	s.usesSegments, err = strategy.ReadSegments(params)
	if err != nil {
		return nil, err
	}
	if err := params.Err(); err != nil {
		return nil, err
	}
	if len(r.strategies) == 0 {
		c.Observe(r)
	}
	r.lastID++
	s.id, r.strategies[r.lastID] = r.lastID, s
	return s, nil
}

// Close implements strategy.Closer.
func (s *Strategy) Close(c plane.Exclusive) {
	r := s.router
	delete(r.strategies, s.id)
	r.sweepSoon(c) // which dissolves its groups
	if len(r.strategies) == 0 {
		c.Unobserve(r)
	}
}

// entry is a MART entry, with all that is needed to act on it. Its shard is
// locked, or the control plane runs. Group is nil if there is no entry yet.
type entry struct {
	*table.Group
	*Strategy
	plane  plane.Worker
	shard  *table.MARTShard
	worker *worker
	now    time.Duration
}

// open returns the worker's one entry, which is valid until the next call.
func (s *Strategy) open(worker plane.Worker, shard *table.MARTShard, g *table.Group) *entry {
	w := &s.router.workers[worker.WorkerIndex()]
	e := &w.entry
	e.Group, e.Strategy, e.plane, e.shard, e.worker, e.now = g, s, worker, shard, w, worker.Now()
	return e
}

// lock finds the entry of the group that the first length components of name are. Unlock its shard afterwards.
func (s *Strategy) lock(w plane.Worker, name *ndn.HashedName, length int) *entry {
	shard := s.router.mart.Shard(name.Hash(length))
	shard.Lock()
	e := s.open(w, shard, shard.Find(name, length))
	if e.Group != nil && e.Owner != s.id { // the strategy has since been chosen for a longer prefix
		e.dissolve()
	}
	return e
}

// lastCounter returns the counter that a name ends with.
func lastCounter(name *ndn.HashedName) (counter int64, ok bool) {
	if name.Len() < 2 {
		return 0, false
	}
	return group.ParseCounter(name.Encoded(name.Len() - 1))
}

// isApplication tells a source from a forwarder that was connected to on this host.
func isApplication(f *face.Face) bool { return f.Local && f.Persistency == face.OnDemand }

// stalled reports whether the counter has stood still for longer than an Interest is held back.
func (e *entry) stalled() bool { return e.now-e.Advanced >= e.suppression }
