// Package coretree is the baseline that ICM is compared with: a group's tree is
// the receivers' shortest paths to one router, the core, which is where the FIB
// leads the group's name. As in Core Based Trees, an object spreads from the first
// router of the tree that it meets. With mode~rendezvous it goes to the core first, as in PIM-SM.
//
// A join is an Interest for the group's name, which lasts for its lifetime; with
// none, it is a leave. Empty Data of that name acknowledges it.
package coretree

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// Definition returns the strategy core-tree. trustsAny tells whether the node may believe what is not signed.
func Definition(trustsAny func() bool) strategy.Definition {
	return strategy.Definition{Name: "core-tree", Version: 1,
		New: func(_ plane.Exclusive, _ ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
			mode := params.String("mode", "shared")
			switch {
			case params.Err() != nil:
				return nil, params.Err()
			case mode != "shared" && mode != "rendezvous":
				return nil, fmt.Errorf("strategy parameter mode is %q; it must be shared or rendezvous", mode)
			case !trustsAny():
				return nil, errors.New("a baseline checks no signature, so it needs --trust-any in place of trust.anchors")
			}
			return &router{rendezvous: mode == "rendezvous"}, nil
		}}
}

// router changes only on the control plane, but for recent.
type router struct {
	rendezvous bool
	groups     table.PrefixMap[*group]
	inOrder    []*group
	branches   int
	upkeep     *plane.Timer
	closed     bool
	messages   uint64

	// recent has objects by name and face. Data has no hop limit, and would circle while routes do.
	recent [64]atomic.Uint64
}

// towardCore returns the best next hop, or 0 at the core.
func towardCore(w plane.Worker, name *ndn.HashedName) face.ID {
	for _, next := range w.Lookup(name) {
		if f := w.Face(next.Face); f != nil && f.Up() && !f.Local {
			return f.ID
		}
	}
	return 0
}

// isScoped tells a name that must not travel to a core.
func isScoped(name ndn.Name) bool { return name.IsLocalhost() || name.IsLocalhop() }

func (r *router) InterceptData(a strategy.Actions, p *plane.Packet) bool {
	if isScoped(p.Data.Name) {
		a.Drop(p.Face, drop.PushRefused)
		return true
	}
	from := p.Face.ID
	g, length, onTree := r.groups.Longest(&p.Name, p.Name.Len())
	if onTree && length == p.Name.Len() {
		a.Post(func(plane.Exclusive) { g.acknowledged = g.acknowledged || g.upstream == from })
		return true
	}
	key := p.Name.Hash(p.Name.Len()) + uint64(from)
	if r.recent[key%uint64(len(r.recent))].Swap(key) == key {
		a.Drop(p.Face, drop.PushDuplicate)
		return true
	}
	if !onTree {
		g = &group{upstream: towardCore(a, &p.Name)}
	}
	send := func(id face.ID) {
		if out := a.Face(id); out != nil && out.Up() {
			a.Send(out, p.Data.Wire, ndn.Headers{CongestionMark: p.CongestionMark})
		}
	}
	rising := g.upstream != 0 && from != g.upstream
	if rising {
		send(g.upstream)
	} else if !onTree {
		a.Drop(p.Face, drop.NoRoute)
	}
	if rising && r.rendezvous {
		return true
	}
	for _, b := range g.branches {
		if b.face != g.upstream && (b.face != from || r.rendezvous) {
			send(b.face)
		}
	}
	return true
}

func (r *router) InterceptInterest(a strategy.Actions, p *plane.Packet) bool {
	spent := p.Interest.HasHopLimit && p.Interest.HopLimit == 0
	if spent || isScoped(p.Interest.Name) || len(p.Interest.Name) > longestName {
		a.Drop(p.Face, drop.PushRefused)
		return true
	}
	name, from, lifetime := slices.Clone(p.Interest.Name), p.Face, p.Interest.Lifetime
	a.Post(func(c plane.Exclusive) { r.join(c, name, from, lifetime) })
	return true
}

func (*router) InterceptNack(strategy.Actions, *plane.Packet) bool                  { return true }
func (*router) AfterReceiveInterest(strategy.Actions, *plane.Packet, table.Pending) {}
func (*router) AfterReceiveNack(strategy.Actions, *plane.Packet, table.Pending)     {}

func (r *router) Close(plane.Exclusive) {
	r.closed = true
	r.upkeep.Stop()
}

func (r *router) Report(_ plane.Exclusive, report *plane.Report) {
	const groupBytes, branchBytes = 80, 16
	bytes := r.branches * branchBytes
	for _, g := range r.inOrder {
		bytes += groupBytes + len(g.name)
	}
	report.Table("core_tree", table.Usage{Entries: r.branches, Bytes: bytes, Limit: table.Limit{Entries: maxBranches},
		Sharing: "a baseline for experiments, which needs trust.any"})
	report.Add("core_tree_messages_total", "Joins, leaves and acknowledgements sent to other routers.", float64(r.messages))
}
