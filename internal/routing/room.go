package routing

import (
	"errors"

	"go.uber.org/zap"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// ErrFull says that the routing table has no room.
var ErrFull = errors.New("the routing table is full; see routing.max_prefixes and routing.max_bytes")

// share is who brought a route into the table: a neighbour in one session, a local user, or the configuration.
type share struct {
	owner    quota.Owner
	orphaned bool // its session has ended, so whoever next speaks of a route takes it over
}

// What a route and each of its peers take in memory at most, with anchors' names of an ordinary length.
const routeCost, peerCost = 560, 176

func costOf(prefix ndn.Name) int { return routeCost + 2*len(prefix) }

func (r *Router) peerBytes() int { return len(r.all) * len(r.neighbors) * peerCost }

func (r *Router) usedBytes() int { return r.shares.Used().Bytes + r.peerBytes() }

// hasRoom asks the quota, whose limits follow the number of neighbours: each makes every route larger.
func (r *Router) hasRoom(s *share, prefix ndn.Name) bool {
	limit := r.options.Limit
	r.shares.Limit = quota.Amount{Entries: min(limit.Entries, limit.Bytes/(routeCost+len(r.neighbors)*peerCost)),
		Bytes: max(limit.Bytes-r.peerBytes(), 1)}
	if s == &r.configuration {
		return len(r.all) < limit.Entries && r.usedBytes()+costOf(prefix) <= limit.Bytes
	}
	return r.shares.Admits(s.owner, costOf(prefix))
}

// open finds a route, or adds it to a share. It returns nil for lack of room.
func (r *Router) open(c plane.Exclusive, k kind, prefix ndn.Name, s *share) *route {
	if rt := r.routes[k][string(prefix)]; rt != nil {
		if rt.share.orphaned {
			r.shares.Release(rt.share.owner, costOf(prefix))
			r.shares.Take(s.owner, costOf(prefix))
			rt.share = s
		}
		return rt
	}
	if !r.hasRoom(s, prefix) {
		r.counts.refused++
		r.warn(c, ErrFull.Error(), zap.Stringer("prefix", prefix))
		return nil
	}
	rt := &route{prefix: string(prefix), nearest: vector{selected: r.nothing}, share: s, index: int32(len(r.all))}
	if k == multipoint {
		rt.group = &group{root: vector{selected: r.nothing}}
	}
	r.routes[k][rt.prefix], r.all = rt, append(r.all, rt)
	r.shares.Take(s.owner, costOf(prefix))
	return rt
}

func (r *Router) remove(rt *route) {
	r.timers[rt].Stop()
	delete(r.timers, rt)
	last := len(r.all) - 1
	r.all[last].index, r.all[rt.index] = rt.index, r.all[last]
	r.all[last], r.all = nil, r.all[:last]
	delete(r.routes[rt.kind()], rt.prefix)
	r.shares.Release(rt.share.owner, costOf(rt.name()))
}
