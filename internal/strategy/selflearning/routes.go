package selflearning

import (
	"slices"
	"sync/atomic"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	// A learned route has NFD's origin, and NFD's cost plus its rank.
	learnedOrigin = uint16(control.OriginPrefixAnn)
	learnedCost   = 2048
	maxPaths      = 4
)

// route is a learned prefix. Each of its paths is a registration in the RIB.
type route struct {
	prefix *ndn.HashedName
	paths  []*path // the latest to work first; the others are alternates
	rtt    routeTimer

	used      atomic.Int64 // when an Interest last followed it
	promoting atomic.Bool
	inLRU     *clock.Timer[*route]
}

// path is one next hop of a route.
type path struct {
	sender
	announcement     *cert.Announcement // nil for a k-shorter prefix
	learned, expires time.Duration
	failed           atomic.Bool
}

// sender is a neighbour: its own face, and how it appears on a shared segment if it is on one.
type sender struct {
	face, shared face.ID
	endpoint     face.Endpoint
}

// routeTable holds the learned routes, and evicts the least recently used.
type routeTable struct {
	byPrefix table.PrefixMap[*route]
	// Routes by the use that was known when they were queued. Workers only
	// stamp a route; eviction brings the queue up to date as far as it must.
	lru         clock.Queue[*route]
	bytes       int
	registering bool
}

func (r *route) pathVia(id face.ID) *path {
	for _, p := range r.paths {
		if p.face == id {
			return p
		}
	}
	return nil
}

// touch writes seldom, so that workers share the route's cache line.
func (r *route) touch(now time.Duration) {
	if now-time.Duration(r.used.Load()) >= clock.Tick {
		r.used.Store(int64(now))
	}
}

func (r *route) works(w plane.Worker) bool {
	return slices.ContainsFunc(r.paths, func(p *path) bool {
		f := w.Face(p.face)
		return f != nil && f.Up() && !p.failed.Load()
	})
}

func (r *route) size() int {
	size := 256 + 2*len(r.prefix.Name)
	for _, p := range r.paths {
		size += 128
		if p.announcement != nil {
			size += len(p.announcement.Data.Wire)
		}
	}
	return size
}

// add makes a path the first choice for a prefix, and reports whether that changed the route.
func (t *routeTable) add(c plane.Exclusive, prefix ndn.Name, fresh *path) (changed bool) {
	hashed := c.HashKey().Hashed(prefix.Clone())
	r, known := t.byPrefix.Get(hashed, hashed.Len())
	if !known {
		r = &route{prefix: hashed}
		r.inLRU = t.lru.Add(c.Now(), r)
		t.byPrefix.Set(hashed, r)
		t.bytes += r.size()
	} else if first := r.paths[0]; first.face == fresh.face && first.announcement == fresh.announcement &&
		!first.failed.Load() && first.expires-c.Now() > (fresh.expires-c.Now())/2 {
		return false
	}
	r.touch(c.Now())
	t.putFirst(c, r, fresh)
	return true
}

// putFirst ranks a path before the others, which become alternates whether or not they had failed.
func (t *routeTable) putFirst(c plane.Exclusive, r *route, first *path) {
	others := slices.DeleteFunc(slices.Clone(r.paths), func(p *path) bool { return p.face == first.face })
	t.bytes -= r.size()
	r.paths = append([]*path{first}, others...)
	t.bytes += r.size()
	for rank, p := range slices.Clone(r.paths) {
		p.failed.Store(false)
		if rank >= maxPaths || c.Face(p.face) == nil || t.register(c, r, p, rank) != nil {
			t.remove(c, r, p.face)
		}
	}
}

func (t *routeTable) register(c plane.Exclusive, r *route, p *path, rank int) error {
	t.registering = true
	defer func() { t.registering = false }()
	return c.RIB().Register(r.prefix.Name, table.Route{Face: p.face, Origin: learnedOrigin, Cost: learnedCost + uint64(rank)}, p.expires, nil)
}

// remove ends a path, and its route if it was the last.
func (t *routeTable) remove(c plane.Exclusive, r *route, via face.ID) {
	if t.forget(r, via) {
		c.RIB().Remove(r.prefix.Name, via, learnedOrigin)
	}
}

func (t *routeTable) forget(r *route, via face.ID) (found bool) {
	if r.pathVia(via) == nil {
		return false
	}
	t.bytes -= r.size()
	r.paths = slices.DeleteFunc(r.paths, func(p *path) bool { return p.face == via })
	if len(r.paths) > 0 {
		t.bytes += r.size()
	} else {
		r.inLRU.Stop()
		t.byPrefix.Delete(r.prefix)
	}
	return true
}

func (t *routeTable) erase(c plane.Exclusive, r *route) {
	for len(r.paths) > 0 {
		t.remove(c, r, r.paths[0].face)
	}
}

// changedElsewhere follows a route that expired, lost its face, or was removed or replaced by an operator.
func (t *routeTable) changedElsewhere(c plane.Exclusive, changed *table.Registration) {
	if t.registering {
		return
	}
	hashed := c.HashKey().Hashed(changed.Prefix)
	if r, ok := t.byPrefix.Get(hashed, hashed.Len()); ok {
		t.forget(r, changed.Face)
	}
}

// trim evicts routes until the table is within a limit, and returns how many.
func (t *routeTable) trim(c plane.Exclusive, limit table.Limit) (evicted int) {
	for t.byPrefix.Len() > limit.Entries || t.bytes > limit.Bytes {
		queued := t.lru.Next()
		r, _ := t.lru.Pop(queued)
		if used := time.Duration(r.used.Load()); used > queued {
			r.inLRU = t.lru.Add(used, r)
		} else {
			t.erase(c, r)
			evicted++
		}
	}
	return evicted
}

// covering returns the routes on a name's prefixes, longest first.
func (t *routeTable) covering(name *ndn.HashedName) (routes []*route) {
	for length := name.Len(); length >= 0; length-- {
		if r, ok := t.byPrefix.Get(name, length); ok {
			routes = append(routes, r)
		}
	}
	return routes
}
