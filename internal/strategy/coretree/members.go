package coretree

import (
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

const (
	refreshPeriod = time.Minute // PIM-SM's
	joinLifetime  = 7 * refreshPeriod / 2
	// A join of this lifetime or less is a leave.
	leaveLifetime = time.Millisecond
	// upkeepPeriod is how soon a branch follows a change of route, and retryPeriod how soon a lost join is sent again.
	upkeepPeriod = 20 * time.Millisecond
	retryPeriod  = 500 * time.Millisecond

	maxBranches = 4096
	longestName = 256 // bytes
)

type group struct {
	name         ndn.Name
	branches     []branch
	upstream     face.ID // 0 at the core
	joinedAt     time.Duration
	acknowledged bool
}

type branch struct {
	face    face.ID
	expires time.Duration
}

func (r *router) join(c plane.Exclusive, name ndn.Name, from *face.Face, lifetime time.Duration) {
	hashed := c.HashKey().Hashed(name)
	g, known := r.groups.Get(hashed, hashed.Len())
	if known {
		r.prune(g, func(b branch) bool { return b.face == from.ID })
	}
	switch {
	case r.closed || lifetime <= leaveLifetime:
		return
	case r.branches == maxBranches:
		c.Drop(from, drop.PushLimit)
		return
	case !known:
		g = &group{name: name}
		r.groups.Set(hashed, g)
		r.inOrder = append(r.inOrder, g)
	}
	g.branches = append(g.branches, branch{from.ID, c.Now() + min(lifetime, joinLifetime)})
	r.branches++
	if !from.Local {
		acknowledgement := ndn.Data{Name: name}
		wire, err := acknowledgement.Encode(nil)
		r.signal(c, from.ID, wire, err)
	}
	r.keepJoined(c, g)
	if !r.upkeep.Pending() {
		r.upkeep = c.After(upkeepPeriod, r.keepAll)
	}
}

func (r *router) prune(g *group, gone func(branch) bool) {
	r.branches -= len(g.branches)
	g.branches = slices.DeleteFunc(g.branches, gone)
	r.branches += len(g.branches)
}

func (r *router) keepAll(c plane.Exclusive) {
	for _, g := range r.inOrder {
		r.prune(g, func(b branch) bool { return b.expires <= c.Now() || c.Face(b.face) == nil })
		r.keepJoined(c, g)
		if len(g.branches) == 0 {
			r.groups.Delete(c.HashKey().Hashed(g.name))
		}
	}
	r.inOrder = slices.DeleteFunc(r.inOrder, func(g *group) bool { return len(g.branches) == 0 })
	if len(r.inOrder) > 0 {
		r.upkeep = c.After(upkeepPeriod, r.keepAll)
	}
}

// keepJoined holds a branch at the next hop toward the core, for as long as the group has any here.
func (r *router) keepJoined(c plane.Exclusive, g *group) {
	var upstream face.ID
	if len(g.branches) > 0 {
		upstream = towardCore(c, c.HashKey().Hashed(g.name))
	}
	waited := c.Now() - g.joinedAt
	if upstream != g.upstream {
		r.ask(c, g, leaveLifetime)
	} else if waited < retryPeriod || g.acknowledged && waited < refreshPeriod {
		return
	}
	g.upstream, g.joinedAt, g.acknowledged = upstream, c.Now(), false
	r.ask(c, g, joinLifetime)
}

func (r *router) ask(c plane.Exclusive, g *group, lifetime time.Duration) {
	interest := ndn.Interest{Name: g.name, Lifetime: lifetime, Nonce: c.Rand().Uint32(), HasNonce: true}
	wire, err := interest.Encode(nil)
	r.signal(c, g.upstream, wire, err)
}

func (r *router) signal(c plane.Exclusive, to face.ID, wire []byte, err error) {
	if out := c.Face(to); err == nil && out != nil && out.Up() && c.Send(out, wire, ndn.Headers{}) {
		r.messages++
	}
}
