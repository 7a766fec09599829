package routing

import (
	"sync/atomic"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// A link goes on carrying a group for a while after it has left the tree or a path
// to it. The new tree is built meanwhile, so that a join or a leave costs the others
// no object; routers drop the duplicates. Building it takes three passes across the network.
const (
	handoverRoundTrips       = 32 // of the router's slowest link
	minHandover, maxHandover = 500 * time.Millisecond, 20 * time.Second
)

func (rt *route) handover() time.Duration {
	var slowest time.Duration
	for i := range rt.peers {
		slowest = max(slowest, rt.peers[i].RoundTrip())
	}
	return min(max(handoverRoundTrips*slowest, minHandover), maxHandover)
}

// Modality says who a group's anchors are.
type Modality uint8

// The modalities.
const (
	SIM Modality = iota // the sources; objects flow from the tree to long-term Interests
	RIM                 // the receivers; objects flow toward the nearest, and into the tree
	modalities
)

// Delivery is the neighbours with which a group's objects are exchanged. It changes only on the control plane.
type Delivery struct {
	To, From [modalities][]face.ID
	// Mute is the neighbours of an older release, which send no reports.
	Mute []face.ID
	// Changed is when the router's place in the group last changed.
	Changed time.Duration
	// SettlesAt is when the handover of that change ends.
	SettlesAt time.Duration
	// Objects is the data plane's, to count in.
	Objects atomic.Uint64

	handover time.Duration
	lapses   time.Duration // when the next handover ends
}

// permit is, for each modality, until when objects may cross a link in one direction.
type permit [modalities]time.Duration

func (p *permit) renew(d *Delivery, m Modality, holds bool, now time.Duration) bool {
	switch {
	case holds && p[m] != clock.Never:
		p[m], d.Changed = clock.Never, now
	case !holds && p[m] == clock.Never:
		p[m], d.Changed = now+d.handover, now
	}
	if p[m] > now {
		d.lapses = min(d.lapses, p[m])
	}
	return p[m] > now
}

func (r *Router) updateGroup(c plane.Exclusive, rt *route) {
	g, now := rt.group, c.Now()
	root := g.root.selected.anchor
	if r.buildTree(now, rt) {
		g.Changed = now
	}
	if g.anchor && root != g.root.selected.anchor {
		r.counts.rootChanges++
	}
	g.lapses, g.handover = clock.Never, rt.handover()
	for m := range modalities {
		g.To[m], g.From[m] = g.To[m][:0], g.From[m][:0]
		for i := range rt.peers {
			p := &rt.peers[i]
			sends, accepts := rt.carries(p, m)
			if p.branch.sends.renew(&g.Delivery, m, sends, now) {
				g.To[m] = append(g.To[m], p.Face.ID)
			}
			if p.branch.accepts.renew(&g.Delivery, m, accepts, now) {
				g.From[m] = append(g.From[m], p.Face.ID)
			}
		}
	}
	g.Mute = g.Mute[:0]
	for i := range rt.peers {
		if p := &rt.peers[i]; p.branch.heard&answersBeats == 0 && (p.branch.heard != 0 || p.heard.anchor != "") {
			g.Mute = append(g.Mute, p.Face.ID)
		}
	}
	if g.Changed == now {
		g.SettlesAt = max(g.SettlesAt, now+g.handover)
	}
}

// carries says whether objects go to a neighbour, and whether they may come from it.
func (rt *route) carries(p *peer, m Modality) (sends, accepts bool) {
	g, upstream := rt.group, p.neighbor == rt.nearest.successor
	sends = g.inTreeWith(p)
	accepts = sends || g.joins && p.neighbor == g.root.successor // an object may overtake the join reply
	if m == SIM {
		return sends || p.branch.heard&longInterest != 0, accepts || upstream && g.subscribe
	}
	return sends || upstream && !g.joined, accepts || p.branch.heard&nextHop != 0
}

// Group returns where a group's objects go, or nil if no member is known. It may be called on the data plane.
func (r *Router) Group(name ndn.Name) *Delivery {
	if rt := r.routes[multipoint][string(name)]; rt != nil {
		return &rt.group.Delivery
	}
	return nil
}

// Toward returns the face to a group's nearest anchor, or nil if there is none or this router is one.
func (r *Router) Toward(name ndn.Name) *face.Face {
	if rt := r.routes[multipoint][string(name)]; rt != nil && rt.nearest.successor != nil {
		return rt.nearest.successor.Face
	}
	return nil
}

// WalkTrees returns the steps that visit what Trees would return. A group may be visited twice if others go meanwhile.
func (r *Router) WalkTrees(visit func(plane.Exclusive, ndn.Name, *control.Tree)) plane.Step {
	return r.walk(func(c plane.Exclusive, rt *route) bool {
		listed := rt.group != nil && (rt.nearest.selected.anchor != "" || rt.group.receives)
		if listed {
			visit(c, rt.name(), new(r.describeTree(rt)))
		}
		return listed
	})
}

// SetMembership says whether local members make this router an anchor of a
// group, and whether they have sent a long-term Interest.
func (r *Router) SetMembership(c plane.Exclusive, name ndn.Name, anchor, receives bool) error {
	if !anchor && !receives && r.Group(name) == nil {
		return nil
	}
	if err := CheckPrefix(name); err != nil {
		return err
	}
	rt := r.open(c, multipoint, name, &r.local)
	if rt == nil {
		return ErrFull
	}
	if g := rt.group; g.anchor != anchor || g.receives != receives {
		g.anchor, g.receives, g.Changed = anchor, receives, c.Now()
	}
	r.touch(c, rt)
	return nil
}
