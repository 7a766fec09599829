// Package routing is a distance vector to the nearest anchor of each prefix,
// and for multicast groups the spanning tree of "Efficient Multi-Source
// Multicasting in Information Centric Networks".
//
// All that a router tells a neighbour about a prefix is one record, which stands
// until the next replaces it. A change makes the router work out the prefix's
// route afresh from its neighbours' records, and send those of its own that now
// differ. So there are no periodic updates, requests need no retries, and a
// queue is never longer than the table.
package routing

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/adjacency"
	"ndnfwd/internal/table"
)

// Options are fixed for a Router's life.
type Options struct {
	adjacency.Options
	AdvertiseRegistered bool
	CheckPrefixes       bool        // at first; see SetCheckPrefixes
	Limit               table.Limit // of prefixes and groups
}

// Router is one router. Use it on the control plane, but for Group.
type Router struct {
	options   Options
	name      string
	instance  uint32
	sessions  *adjacency.Manager
	neighbors []*neighbor // by name, then face
	bySession map[*adjacency.Neighbor]*neighbor

	routes               [kinds]map[string]*route
	all                  []*route // in an order that does not depend on a map's
	shares               quota.Quota
	configuration, local share // local has this host's groups
	waiting              waitingPrefixes
	timers               map[*route]*plane.Timer

	pending  []*route // to be worked out
	unswept  int      // and so are this many at the start of all
	deferred []*route // whose new sequence numbers wait
	woken    bool
	stepping bool // the work is too long for one turn
	work     plane.Task

	lastSeq  uint64
	seqSpent bool // this router has ceased to be an anchor of something since lastSeq was issued

	nothing, lastKept *offer
	writing           run
	hops              []table.Route // scratch
	payload           []byte        // scratch
	prefix            ndn.Name      // scratch

	claims      claimTable
	ownClaims   map[*route]*claim // as an anchor
	proofs      map[*route]*claim // of the selected anchor
	credentials []credential
	keyChanges  int
	doubted     []*route        // that wait for a claim
	uncertified map[*route]bool // that this router serves but may not advertise
	unproved    string          // the last advert that was refused
	unprovedAt  time.Duration
	suspects    map[string]*suspect

	counts   counts
	warnings clock.RateLimit
}

// neighbor is a row of the link cost table, with what waits to be sent on the link.
type neighbor struct {
	*adjacency.Neighbor
	name        string
	share       *share
	outbox      []*route
	unconfirmed []raised
	lastRise    map[*route]uint64 // the latest message of each route there
	missed      *plane.Timer      // records were refused for lack of room
	askAgain    bool
	repeating   bool // it has asked for all records again
	exchangeOfClaims
}

func (n *neighbor) hasMail() bool { return n.askAgain || len(n.outbox)+len(n.wanted)+len(n.owed) > 0 }

// Start starts routing. Choose Strategy for Prefix next.
func Start(c plane.Exclusive, options Options) (r *Router, err error) {
	r = &Router{options: options, name: string(options.Name), bySession: map[*adjacency.Neighbor]*neighbor{},
		routes: [kinds]map[string]*route{{}, {}},
		// Starting from the date spares a restarted anchor the requests that would otherwise raise its numbers.
		lastSeq: uint64(max(c.Wall().UnixMilli(), 0)), seqSpent: true,
		nothing: new(offer), lastKept: new(offer), uncertified: map[*route]bool{}, suspects: map[string]*suspect{},
		timers: map[*route]*plane.Timer{}, ownClaims: map[*route]*claim{}, proofs: map[*route]*claim{},
		claims: claimTable{byID: map[claimID]*claim{}, mentions: map[claimID]int{}}}
	r.configuration.owner, r.local.owner = quota.Named("configuration").As(quota.Manager), quota.Named("groups")
	r.claims.quota.Limit = table.Limit{Entries: options.Limit.Entries, Bytes: options.Limit.Bytes / claimsPart}
	r.work = r.drain
	r.sessions, err = adjacency.Start(c, options.Options, (*protocol)(r))
	if err != nil {
		return nil, err
	}
	r.instance = uint32(r.sessions.Instance()) | 1<<31
	c.Observe(r)
	options.Trust.Watch(r.trustNarrowed)
	r.tick(c, 0)
	return r, nil
}

// claimsPart is how much smaller than the routes' the limit on the bytes of claims is.
const claimsPart = 4

func (r *Router) tick(c plane.Exclusive, count int) {
	c.After(time.Second, func(c plane.Exclusive) { r.tick(c, count+1) })
	r.refreshCredentials(c)
	r.reviewSuspects(c)
	r.askAgain(c)
	if count%int(retryInterval/time.Second) == 0 {
		r.reviewClaims(c)
	}
}

// SetPrefixes replaces the prefixes that are advertised whether or not an application registers them.
func (r *Router) SetPrefixes(c plane.Exclusive, prefixes []ndn.Name) (err error) {
	for _, rt := range r.all {
		if rt.configured {
			rt.configured = false
			r.touch(c, rt)
		}
	}
	for _, prefix := range prefixes {
		if rt := r.open(c, unicast, prefix, &r.configuration); rt == nil {
			err = ErrFull
		} else {
			rt.configured = true
			r.touch(c, rt)
		}
	}
	return err
}

// Name is the router's.
func (r *Router) Name() ndn.Name { return r.options.Name }

// Prefix is where routing's own Interests are named.
const Prefix = "/localhop/fwd/routing"

// Intercept takes an Interest under Prefix, which the PIT must not see.
func (r *Router) Intercept(w plane.Worker, p *plane.Packet) { r.sessions.Intercept(w, p) }

// touch has a route worked out again, once the current changes have all been taken in.
func (r *Router) touch(c plane.Exclusive, rt *route) {
	if !rt.pending {
		rt.pending, r.pending = true, append(r.pending, rt)
	}
	r.wake(c)
}

func (r *Router) touchAll(c plane.Exclusive) {
	r.unswept = len(r.all)
	r.wake(c)
}

func (r *Router) wake(c plane.Exclusive) {
	if !r.woken {
		r.woken = true
		if !c.Post(r.work) {
			c.After(0, r.work)
		}
	}
}

// step bounds the routes that are worked out while forwarding waits.
const step = 128

func (r *Router) drain(c plane.Exclusive) {
	if r.takeStep(c) {
		c.InSteps(r.takeStep)
	}
}

func (r *Router) takeStep(c plane.Exclusive) (more bool) {
	// Removing a route moves the last one, so a sweep from the end misses none.
	for r.unswept = min(r.unswept, len(r.all)); r.unswept > 0 && len(r.pending) < step; r.unswept-- {
		r.touch(c, r.all[r.unswept-1])
	}
	batch := r.pending[:min(len(r.pending), step)]
	r.pending = r.pending[len(batch):]
	r.claimPrefixes(c, batch)
	for _, rt := range batch {
		rt.pending = false
		r.update(c, rt)
	}
	clear(batch)
	if len(r.pending) == 0 {
		r.pending = emptied(batch)
	}
	for _, n := range r.neighbors {
		if n.hasMail() {
			r.sessions.Flush(c, n.Neighbor)
		}
	}
	r.woken = len(r.pending) > 0 || r.unswept > 0
	r.stepping = r.woken
	return r.woken
}

// emptied returns a drained queue for reuse, unless a burst has made it large.
func emptied(queue []*route) []*route {
	if cap(queue) > 4*step {
		return nil
	}
	return queue[:0]
}

// update works out all that follows from a route's records.
func (r *Router) update(c plane.Exclusive, rt *route) {
	r.alignPeers(rt)
	r.noteUncertified(c, rt)
	for i := range rt.peers {
		r.judge(c, rt, &rt.peers[i])
	}
	if rt.nearest.choose(c.Now(), r, rt, toNearest) {
		r.counts.changes++
	}
	r.keepProof(rt)
	if twin := r.twinIn(rt); twin != "" {
		r.suspect(c, twin, rt)
	}
	retryAt := clock.Never
	if rt.group != nil {
		r.updateGroup(c, rt)
	} else if !r.install(c, rt) {
		retryAt = c.Now() + retryInterval
	}
	r.queueRecords(c, rt)
	r.age(c, rt, retryAt)
}

// alignPeers gives a route one peer for each neighbour, in the same order.
func (r *Router) alignPeers(rt *route) {
	if slices.EqualFunc(rt.peers, r.neighbors, func(p peer, n *neighbor) bool { return p.neighbor == n }) {
		return
	}
	old := rt.peers
	rt.peers = make([]peer, len(r.neighbors))
	for i, n := range r.neighbors {
		for len(old) > 0 && !old[0].Up() {
			old = old[1:]
		}
		if len(old) > 0 && old[0].neighbor == n {
			rt.peers[i], old = old[0], old[1:]
		} else {
			rt.peers[i] = r.newPeer(n, rt)
		}
	}
}

func (r *Router) warn(c plane.Exclusive, message string, fields ...zap.Field) {
	if r.warnings.Allow(c.Now(), 10*time.Second, 3) {
		c.Log().Warn(message, fields...)
	}
}
