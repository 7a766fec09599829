package selflearning

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// baseline is one of the schemes that section VI compares with. Flooding sends
// every Interest everywhere. RONR does so until Data has come, and then sends
// the names under the Data's 1-shorter prefix to that face, until none has come
// for five seconds. Neither has tags, Nacks or retransmission.
type baseline struct {
	settings *Settings
	learns   bool

	lock   sync.Mutex
	routes table.PrefixMap[ronrRoute]
	expiry *plane.Timer
}

type ronrRoute struct {
	face    face.ID
	expires time.Duration
}

const ronrLifetime = 5 * time.Second

func (l *Learner) newBaseline(c plane.Exclusive, scheme string) (strategy.Strategy, error) {
	b := &baseline{settings: &l.settings, learns: scheme == "ronr"}
	switch {
	case scheme != "ronr" && scheme != "flooding":
		return nil, fmt.Errorf("strategy parameter baseline is %q; it must be flooding or ronr", scheme)
	case !l.trust.Any():
		return nil, errors.New("a baseline checks no signature, so it needs --trust-any in place of trust.anchors")
	case b.learns:
		b.expire(c)
	}
	return b, nil
}

func (b *baseline) expire(c plane.Exclusive) {
	for prefix, route := range b.routes.All() {
		if route.expires <= c.Now() {
			b.routes.Delete(c.HashKey().Hashed(prefix))
		}
	}
	b.expiry = c.After(time.Second, b.expire)
}

func (b *baseline) Close(plane.Exclusive) { b.expiry.Stop() }

func (b *baseline) AfterReceiveInterest(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	entry.KeepNonces = true
	if out := b.known(a, p); out != nil && a.SendInterest(p, entry, out, ndn.Headers{}) != nil {
		return
	}
	for _, out := range a.Faces() {
		if b.floodsTo(p, out) {
			a.SendInterest(p, entry, out, ndn.Headers{})
		}
	}
}

// known returns the face of a registered route or else of a learned one, or nil.
func (b *baseline) known(w plane.Worker, p *plane.Packet) *face.Face {
	for _, next := range w.NextHops(p) {
		out := w.Face(next.Face)
		if (next.PrefixLen > 0 || !underAny(b.settings.LocalPrefixes, p.Interest.Name)) && plane.MayForward(p.Interest.Name, p.Face, out) {
			return out
		}
	}
	if out := w.Face(b.learned(&p.Name, w.Now())); plane.MayForward(p.Interest.Name, p.Face, out) {
		return out
	}
	return nil
}

func (b *baseline) floodsTo(p *plane.Packet, out *face.Face) bool {
	return !out.Local && b.settings.Floods(out) && plane.MayForward(p.Interest.Name, p.Face, out)
}

func (b *baseline) learned(name *ndn.HashedName, now time.Duration) face.ID {
	b.lock.Lock()
	defer b.lock.Unlock()
	for length := name.Len(); length > 0; length-- {
		if route, ok := b.routes.Get(name, length); ok && route.expires > now {
			return route.face
		}
	}
	return 0
}

func (b *baseline) BeforeSatisfy(a strategy.Actions, p *plane.Packet, _ table.Pending) {
	const longestPrefix = 1024 // bytes, so that the limit on entries bounds the table
	if !b.learns || p.Face.Local || p.Name.Len() < 2 || len(p.Data.Name) > longestPrefix {
		return
	}
	prefix := a.HashKey().Hashed(p.Name.Prefix(p.Name.Len() - 1))
	b.lock.Lock()
	defer b.lock.Unlock()
	if _, known := b.routes.Get(prefix, prefix.Len()); known || b.routes.Len() < b.settings.Routes.Entries {
		b.routes.Set(prefix, ronrRoute{p.Face.ID, a.Now() + ronrLifetime})
	}
}

func (b *baseline) Report(_ plane.Exclusive, r *plane.Report) {
	r.Table("learned_routes", table.Usage{Entries: b.routes.Len(), Limit: table.Limit{Entries: b.settings.Routes.Entries},
		Sharing: "a baseline is for experiments, among neighbours that are all believed"})
}

func (*baseline) DataHeaders(strategy.Actions, *plane.Packet, table.Pending, *table.InRecord) (none ndn.Headers) {
	return none
}

func (*baseline) AfterReceiveNack(strategy.Actions, *plane.Packet, table.Pending) {}
func (*baseline) AfterLoop(strategy.Actions, *plane.Packet)                       {}
