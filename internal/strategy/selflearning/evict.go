package selflearning

import (
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/plane"
)

// A route is charged to the neighbour that taught its first path. A neighbour that is
// alone may fill the table, but only those that hold most lose routes to make room.

// share is one owner's routes, by the use that was known when they were queued.
// Workers only stamp a route; eviction brings the queue up to date as far as it must.
type share struct {
	owner quota.Owner
	lru   clock.Queue[*route]
}

func (t *routeTable) charge(r *route, owner quota.Owner) {
	s := t.shareOf[owner]
	if s == nil {
		s = &share{owner: owner}
		t.shareOf[owner], t.shares = s, append(t.shares, s)
	}
	r.share, r.charged = s, r.size()
	r.inLRU = s.lru.Add(time.Duration(r.used.Load()), r)
	t.held.Take(owner, r.charged)
}

func (t *routeTable) refund(r *route) {
	s := r.share
	if s == nil {
		return
	}
	r.share = nil
	r.inLRU.Stop()
	t.held.Release(s.owner, r.charged)
	if s.lru.Next() == clock.Never {
		delete(t.shareOf, s.owner)
		t.shares = slices.DeleteFunc(t.shares, func(other *share) bool { return other == s })
	}
}

// trim evicts routes until the table is within its limit, and returns how many.
func (t *routeTable) trim(c plane.Exclusive) (evicted int) {
	for t.part(t.held.Used()) > 1 {
		t.erase(c, t.victim())
		evicted++
	}
	return evicted
}

// part is how much of the table an amount is.
func (t *routeTable) part(held quota.Amount) float64 {
	return max(float64(held.Entries)/float64(t.held.Limit.Entries), float64(held.Bytes)/float64(t.held.Limit.Bytes))
}

// neighborsPart is kept for configured and verified neighbours, however many others there are.
const neighborsPart = 1.0 / 8

// victim is the least recently used route of the links and hosts that hold most, and on a link, of its addresses that do.
func (t *routeTable) victim() *route {
	shares, ofNeighbors := slices.Clone(t.shares), 0.0
	isNeighbor := func(s *share) bool { return s.owner.Standing >= quota.Neighbor }
	for _, s := range shares {
		if isNeighbor(s) {
			ofNeighbors += t.part(t.held.Held(s.owner))
		}
	}
	if ofNeighbors <= neighborsPart {
		shares = slices.DeleteFunc(shares, isNeighbor)
	}
	shares = t.largest(shares, quota.Owner.Group)
	shares = t.largest(shares, func(owner quota.Owner) quota.Owner { return owner })
	for {
		s := slices.MinFunc(shares, func(a, b *share) int { return int(a.lru.Next() - b.lru.Next()) })
		queued := s.lru.Next()
		r, _ := s.lru.Pop(queued)
		used := time.Duration(r.used.Load())
		r.inLRU = s.lru.Add(used, r)
		if used == queued {
			return r
		}
	}
}

// largest keeps the shares whose party holds at least half as much as any other.
func (t *routeTable) largest(shares []*share, party func(quota.Owner) quota.Owner) []*share {
	most := 0.0
	for _, s := range shares {
		most = max(most, t.part(t.held.Held(party(s.owner))))
	}
	return slices.DeleteFunc(shares, func(s *share) bool { return t.part(t.held.Held(party(s.owner))) < most/2 })
}
