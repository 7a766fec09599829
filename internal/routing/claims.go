package routing

import (
	"encoding/binary"
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// claim is a row of the table of claims. The table has the router's own, and those
// that it or a neighbour has asked for. One is found by its digest, so a router can
// pass it on without checking it.
type claim struct {
	id     claimID
	bundle []byte // nil until it has come
	owner  quota.Owner
	size   int  // that the owner is charged; 0 for the router's own
	unused int  // reviews in a row at which no advert had its ID
	gone   bool // from the table

	keyChanges int // of the router, when it signed this

	source  *neighbor // that was last asked
	asks    int
	askedAt time.Duration
	askers  []*neighbor

	verdict
}

type claimTable struct {
	byID     map[claimID]*claim
	all      []*claim
	missing  []*claim
	mentions map[claimID]int // in adverts, heard or the router's own
	quota    quota.Quota
}

// claimCost is what a claim takes in memory, with its chain and a bundle of the usual size.
const claimCost = 1536

func (t *claimTable) count(id claimID, change int) { addTo(t.mentions, id, change) }

func addTo(mentions map[claimID]int, id claimID, change int) {
	if id == 0 {
		return
	}
	mentions[id] += change
	if mentions[id] == 0 {
		delete(mentions, id)
	}
}

func (t *claimTable) add(cl *claim) {
	t.byID[cl.id], t.all = cl, append(t.all, cl)
}

func (t *claimTable) addOwn(bundle []byte) *claim {
	id := idOf(bundle)
	if t.byID[id] == nil {
		t.add(&claim{id: id})
	}
	t.byID[id].bundle = bundle
	return t.byID[id]
}

// exchangeOfClaims is a neighbour's part in passing claims on.
type exchangeOfClaims struct {
	mentions map[claimID]int // in its adverts
	wanted   []claimID       // to ask it for
	owed     []*claim        // to send it
	isOwed   map[*claim]bool
}

func (r *Router) mention(n *neighbor, id claimID, change int) {
	addTo(n.mentions, id, change)
	r.claims.count(id, change)
}

// obtain returns a claim's row, and asks for it if need be. It returns nil if no neighbour has spoken of it, or there is no room.
func (r *Router) obtain(c plane.Exclusive, id claimID) *claim {
	t := &r.claims
	if cl := t.byID[id]; cl != nil {
		return cl
	}
	cl := &claim{id: id, size: claimCost}
	source := r.nextSource(cl)
	if source == nil {
		return nil
	}
	if !t.quota.Admits(source.Owner, claimCost) {
		r.counts.refused++
		r.warn(c, "there is no room for the proof of a prefix; see routing.max_bytes")
		return nil
	}
	cl.owner = source.Owner
	t.quota.Take(cl.owner, claimCost)
	t.add(cl)
	t.missing = append(t.missing, cl)
	r.ask(c, cl)
	return cl
}

// nextSource takes in turn the neighbours whose adverts have the claim.
func (r *Router) nextSource(cl *claim) *neighbor {
	last := slices.Index(r.neighbors, cl.source)
	for i := range r.neighbors {
		if n := r.neighbors[(last+1+i)%len(r.neighbors)]; n.mentions[cl.id] > 0 {
			return n
		}
	}
	return nil
}

func (r *Router) ask(c plane.Exclusive, cl *claim) {
	cl.source, cl.askedAt = r.nextSource(cl), c.Now()
	if cl.source != nil {
		cl.asks++
		cl.source.wanted = append(cl.source.wanted, cl.id)
		r.sessions.Flush(c, cl.source.Neighbor)
	}
}

// askAgain runs once a second.
func (r *Router) askAgain(c plane.Exclusive) {
	r.claims.missing = slices.DeleteFunc(r.claims.missing, func(cl *claim) bool { return cl.bundle != nil || cl.gone })
	for _, cl := range r.claims.missing {
		if cl.source == nil || !cl.source.Up() || c.Now()-cl.askedAt >= time.Second<<min(cl.asks-1, 3) {
			r.ask(c, cl)
		}
	}
}

func (r *Router) hearWant(c plane.Exclusive, n *neighbor, value []byte) {
	if len(value) != 8 {
		c.Drop(n.Face, drop.MalformedPacket)
		return
	}
	switch cl := r.obtain(c, claimID(binary.BigEndian.Uint64(value))); {
	case cl == nil:
	case cl.bundle != nil:
		r.owe(c, n, cl)
	default:
		cl.askers = append(slices.DeleteFunc(cl.askers, func(other *neighbor) bool { return other == n || !other.Up() }), n)
	}
}

func (r *Router) owe(c plane.Exclusive, n *neighbor, cl *claim) {
	if n.Up() && !n.isOwed[cl] {
		n.isOwed[cl], n.owed = true, append(n.owed, cl)
		r.sessions.Flush(c, n.Neighbor)
	}
}

func (r *Router) hearClaim(c plane.Exclusive, n *neighbor, bundle []byte) {
	cl := r.claims.byID[idOf(bundle)]
	if cl == nil || cl.bundle != nil {
		return
	}
	extra := max(2*len(bundle)-claimCost, 0)
	if len(bundle) > maxClaimSize || extra > 0 && !r.claims.quota.Admits(cl.owner, extra) {
		c.Drop(n.Face, drop.RoutingRefused)
		return
	}
	r.claims.quota.Add(cl.owner, quota.Amount{Bytes: extra})
	cl.bundle, cl.source, cl.size = slices.Clone(bundle), n, cl.size+extra
	for _, asker := range cl.askers {
		r.owe(c, asker, cl)
	}
	cl.askers = nil
	r.verify(c, cl)
}

// appendClaims adds requests and answers to a payload, until it is full.
func (n *neighbor) appendClaims(payload []byte, full int) []byte {
	for ; len(n.wanted) > 0 && len(payload) < full; n.wanted = n.wanted[1:] {
		payload = binary.BigEndian.AppendUint64(ndn.AppendHeader(payload, typeWantClaim, 8), uint64(n.wanted[0]))
	}
	for ; len(n.owed) > 0 && len(payload) < full; n.owed = n.owed[1:] {
		payload = ndn.AppendTLV(payload, typeClaim, n.owed[0].bundle)
		delete(n.isOwed, n.owed[0])
		n.owed[0] = nil
	}
	return payload
}

// claimReviews is how many reviews a claim outlasts its last advert, so that a link that flaps or a key that changes finds it there.
const claimReviews = 3

// reviewClaims forgets those that are no longer used, and checks again those that have failed.
func (r *Router) reviewClaims(c plane.Exclusive) {
	t := &r.claims
	plane.ForEach(c, slices.Clone(t.all), step, func(c plane.Exclusive, cl *claim) {
		cl.unused++
		if t.mentions[cl.id] > 0 {
			cl.unused = 0
			r.verify(c, cl)
		}
		if cl.unused > claimReviews && !cl.gone {
			cl.gone, cl.stands = true, false
			delete(t.byID, cl.id)
			if cl.size > 0 {
				t.quota.Release(cl.owner, cl.size)
			}
		}
	}, func(c plane.Exclusive) {
		t.all = slices.DeleteFunc(t.all, func(cl *claim) bool { return cl.gone })
		r.touchDoubted(c)
	})
}
