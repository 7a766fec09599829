// Package spanningtree is the baseline that "On Broadcast-based Self-Learning in
// Named Data Networking" calls Ethernet-style self-learning. Packets keep to a
// spanning tree. An Interest with no route is flooded along it, and the Data's
// announcement teaches a route, which lasts 15 s from its last use.
package spanningtree

import (
	"errors"
	"sync"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

const (
	routeLifetime = 15 * time.Second
	longestPrefix = 1024 // bytes, so that the limit on entries bounds the table

	discovery = 1 // the flag of an in-record whose sender wants an announcement
)

// Definition returns the strategy spanning-tree. trustsAny tells whether the node may believe what is not signed.
func Definition(trustsAny func() bool) strategy.Definition {
	return strategy.Definition{Name: "spanning-tree", Version: 1,
		New: func(c plane.Exclusive, prefix ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
			priority, limit := params.Int("priority", 32768, 0, 65535), params.Int("routes", 16384, 1, 16384)
			switch {
			case params.Err() != nil:
				return nil, params.Err()
			case len(prefix) > 0:
				return nil, errors.New("a network has one spanning tree, so choose it for /")
			case !trustsAny():
				return nil, errors.New("a baseline checks no signature, so it needs --trust-any in place of trust.anchors")
			}
			s := &learner{limit: c.Scale().Of(limit, 1)}
			s.start(c, uint16(priority), s.forget)
			s.expire(c)
			return s, nil
		}}
}

type learner struct {
	bridge
	limit  int
	expiry *plane.Timer

	lock   sync.Mutex
	routes table.PrefixMap[*route]
}

type route struct {
	face    face.ID
	expires time.Duration
}

func (s *learner) Close(plane.Exclusive) {
	s.stop()
	s.expiry.Stop()
}

func (s *learner) forget() { s.routes = table.PrefixMap[*route]{} }

func (s *learner) expire(c plane.Exclusive) {
	for prefix, r := range s.routes.All() {
		if r.expires <= c.Now() {
			s.routes.Delete(c.HashKey().Hashed(prefix))
		}
	}
	s.expiry = c.After(time.Second, s.expire)
}

func (s *learner) AfterReceiveInterest(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	entry.KeepNonces = true
	if !p.Face.Local && !s.onTree(p.Face.ID) {
		a.Forget(entry, p.Face.ID)
		return
	}
	flooded := !p.Face.Local && !p.NonDiscovery
	if flooded {
		entry.In(p.Face.ID).Flags |= discovery
	}
	send := func(out *face.Face, headers ndn.Headers) bool {
		return plane.MayForward(p.Interest.Name, p.Face, out) && a.SendInterest(p, entry, out, headers) != nil
	}
	for _, next := range a.NextHops(p) {
		if out := a.Face(next.Face); out != nil && out.Local && send(out, ndn.Headers{}) {
			return
		}
	}
	// As a switch does, it drops what is for the side that it came from.
	learned := s.learned(&p.Name, a.Now())
	if learned == p.Face.ID || s.onTree(learned) && send(a.Face(learned), ndn.Headers{NonDiscovery: !flooded}) {
		return
	}
	for _, id := range s.tree {
		send(a.Face(id), ndn.Headers{})
	}
}

func (s *learner) learned(name *ndn.HashedName, now time.Duration) face.ID {
	s.lock.Lock()
	defer s.lock.Unlock()
	if r, _, ok := s.routes.Longest(name, name.Len()); ok && r.expires > now {
		return r.face
	}
	return 0
}

func (s *learner) BeforeSatisfy(a strategy.Actions, p *plane.Packet, _ table.Pending) {
	if !s.onTree(p.Face.ID) {
		return
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	var announcement ndn.Data
	if announcement.Decode(p.Announcement) != nil || !p.Data.Name.HasPrefix(announcement.Name) || len(announcement.Name) > longestPrefix {
		if r, _, ok := s.routes.Longest(&p.Name, p.Name.Len()); ok && r.face == p.Face.ID {
			r.expires = a.Now() + routeLifetime
		}
		return
	}
	prefix := a.HashKey().Hashed(announcement.Name)
	if _, known := s.routes.Get(prefix, prefix.Len()); known || s.routes.Len() < s.limit {
		s.routes.Set(prefix, &route{p.Face.ID, a.Now() + routeLifetime})
	}
}

// DataHeaders announces, to those who flooded, the prefix that the producer registered.
func (*learner) DataHeaders(a strategy.Actions, p *plane.Packet, _ table.Pending, downstream *table.InRecord) (headers ndn.Headers) {
	switch {
	case downstream.Flags&discovery == 0:
	case !p.Face.Local:
		headers.Announcement = p.Announcement
	default:
		for _, next := range a.Lookup(&p.Name) {
			if next.Face == p.Face.ID {
				announcement := ndn.Data{Name: p.Name.Prefix(next.PrefixLen)}
				headers.Announcement, _ = announcement.Encode(nil) // without one, the next Interest is flooded too
			}
		}
	}
	return headers
}

func (*learner) AfterReceiveNack(strategy.Actions, *plane.Packet, table.Pending) {}
func (*learner) AfterLoop(strategy.Actions, *plane.Packet)                       {}

func (s *learner) Report(_ plane.Exclusive, r *plane.Report) {
	r.Table("tree_routes", table.Usage{Entries: s.routes.Len(), Limit: table.Limit{Entries: s.limit},
		Sharing: "a baseline for experiments, which needs trust.any"})
	r.Add("spanning_tree_messages_total", "Messages that the spanning tree's protocol has sent.", float64(s.messages))
	r.Add("spanning_tree_ports", "Faces on the spanning tree.", float64(len(s.tree)))
}
