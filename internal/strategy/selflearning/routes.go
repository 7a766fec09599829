package selflearning

import (
	"cmp"
	"slices"
	"sync/atomic"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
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
	survey survey

	used      atomic.Int64 // when an Interest last followed it
	promoting atomic.Bool

	index   int // in the table's list of all
	share   *share
	charged int // bytes
	inLRU   *clock.Timer[*route]
}

// path is one next hop of a route.
type path struct {
	sender
	owner            quota.Owner
	announcement     *cert.Announcement // nil for a k-shorter prefix
	learned, expires time.Duration
	delay            time.Duration // of the answer that taught it
	secondHand       bool          // see lesson
	failed           atomic.Bool   // by a Nack
	failures         atomic.Int32  // by silence; see judge
}

// sender is a neighbour: its own face, and how it appears on a shared segment if it is on one.
type sender struct {
	face, shared face.ID
	endpoint     face.Endpoint
}

// routeTable holds the learned routes.
type routeTable struct {
	byPrefix    table.PrefixMap[*route]
	all         []*route
	held        quota.Quota
	shares      []*share
	shareOf     map[quota.Owner]*share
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
	return slices.ContainsFunc(r.paths, func(p *path) bool { return p.works(w) })
}

func (p *path) works(w plane.Worker) bool {
	f := w.Face(p.face)
	return f != nil && f.Up() && !p.failed.Load() && !p.isFailing()
}

func (r *route) size() int {
	size := 448 + 2*len(r.prefix.Name)
	for _, p := range r.paths {
		size += 128
		if p.announcement != nil {
			size += len(p.announcement.Data.Wire)
		}
	}
	return size
}

// add makes a path the first choice for a prefix, unless the one in use is as good. It reports whether the route changed.
func (t *routeTable) add(c plane.Exclusive, prefix ndn.Name, fresh *path, by lesson) (changed bool) {
	hashed := c.HashKey().Hashed(prefix.Clone())
	r, known := t.byPrefix.Get(hashed, hashed.Len())
	switch {
	case !known:
		r = &route{prefix: hashed, index: len(t.all)}
		r.survey.consideredAt = c.Now()
		r.survey.postpone(c)
		t.byPrefix.Set(hashed, r)
		t.all = append(t.all, r)
		changed = true
	case r.withstands(c, fresh, by):
	case r.paths[0].standsFor(fresh, c.Now()):
		r.paths[0].secondHand, r.paths[0].delay = fresh.secondHand, cmp.Or(fresh.delay, r.paths[0].delay)
	default:
		changed = true
	}
	if changed {
		r.touch(c.Now())
		t.putFirst(c, r, fresh)
	}
	if len(r.paths) > 0 {
		r.noteLesson(c, by)
	}
	return changed
}

// standsFor reports whether a path need not be registered again for one that has just been found.
func (p *path) standsFor(fresh *path, now time.Duration) bool {
	return p.face == fresh.face && p.announcement == fresh.announcement && !p.failed.Load() && p.expires-now > (fresh.expires-now)/2
}

// putFirst ranks a path before the others, which become alternates whether or not they had failed.
func (t *routeTable) putFirst(c plane.Exclusive, r *route, first *path) {
	others := slices.DeleteFunc(slices.Clone(r.paths), func(p *path) bool { return p.face == first.face })
	t.refund(r)
	r.paths = append([]*path{first}, others...)
	t.charge(r, first.owner)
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
	t.refund(r)
	r.paths = slices.DeleteFunc(r.paths, func(p *path) bool { return p.face == via })
	if len(r.paths) > 0 {
		t.charge(r, r.paths[0].owner)
		return true
	}
	t.byPrefix.Delete(r.prefix)
	last := t.all[len(t.all)-1]
	t.all[r.index], last.index = last, r.index
	t.all = slices.Delete(t.all, len(t.all)-1, len(t.all))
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

// covering returns the routes on a name's prefixes, longest first.
func (t *routeTable) covering(name *ndn.HashedName) (routes []*route) {
	for length := name.Len(); length >= 0; length-- {
		if r, ok := t.byPrefix.Get(name, length); ok {
			routes = append(routes, r)
		}
	}
	return routes
}
