package icm

import (
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// maxRequestLifetime bounds how long a request waits for its object.
const maxRequestLifetime = 10 * time.Second

// onRequest answers an Interest for an object from the cache, or sends it toward the source.
// One that finds no way gets no Nack, since its receiver would give the object up, and the next beat may bring one.
func (i *instance) onRequest(w plane.Worker, p *plane.Packet, object *group.Pushed) {
	c := i.channelOf(object.Group)
	reason := drop.NoRoute
	if p.Face.Local || c.sendsTo(p.Face) {
		reason = i.service.streams.request(w, p, object)
	}
	if reason != drop.None {
		w.Drop(p.Face, reason)
	}
}

func (t *streams) request(w plane.Worker, p *plane.Packet, object *group.Pushed) drop.Reason {
	t.lock.Lock()
	defer t.lock.Unlock()
	var cached bool
	t.buffer, cached = w.CS().Find(t.buffer, &p.Interest, &p.Name, w.Now())
	if cached {
		t.repairs[group.FromCache]++
		w.Send(p.Face, t.buffer, asRepair(w, ndn.Headers{PitToken: p.PitToken, IncomingFaceID: uint64(face.ContentStoreID)}))
		return drop.None
	}
	s := t.byName[string(object.Stream)]
	if s == nil {
		return drop.NoRoute
	}
	upstream := w.Face(s.back)
	if upstream == nil || upstream == p.Face && !s.local {
		return drop.NoRoute
	}
	b, n := t.openBranch(s, p.Face), int64(object.Sequence)
	if b == nil {
		return drop.PushLimit
	}
	b.silentSince = w.Now() // it is alive, though beats may not get through
	if bytes := b.wanted.Shortfall(n, w.Now()); bytes > 0 && t.take(b.Account, bytes) {
		b.wanted.Grow()
	}
	until := w.Now() + min(p.Interest.Lifetime, maxRequestLifetime)
	if forward, _ := table.Request(s.branches, func(b *branch) *table.Wanted { return &b.wanted }, &b.wanted, n, w.Now(), until); !forward {
		t.repairs[group.Joined]++
		return drop.None
	}
	t.repairs[group.Forwarded]++
	w.Send(upstream, p.Interest.Wire, ndn.Headers{IncomingFaceID: uint64(p.Face.ID)})
	return drop.None
}

// asRepair marks an object as being for those alone that asked.
func asRepair(w plane.Worker, headers ndn.Headers) ndn.Headers {
	headers.Extensions = ndn.AppendTLV(w.Scratch(), ndn.TypeRepeat)
	return headers
}

// onRepair passes an object to the branches that have asked for it.
func (t *streams) onRepair(w plane.Worker, p *plane.Packet, object *group.Pushed, fromSource bool) drop.Reason {
	t.lock.Lock()
	defer t.lock.Unlock()
	s, reason := t.open(w, object, p.Face, fromSource)
	if reason != drop.None {
		return reason
	}
	if !s.answer(w, int64(object.Sequence), p.Data.Wire, asRepair(w, headersOf(p))) {
		return drop.PushDuplicate
	}
	cache(w, p)
	return drop.None
}

// answer sends a packet to the branches that wait for n, and reports whether there were any.
func (s *stream) answer(w plane.Worker, n int64, packet []byte, headers ndn.Headers) (wanted bool) {
	for i := range s.branches {
		b := &s.branches[i]
		if out := w.Face(b.Face); b.wanted.Take(n, w.Now()) && out != nil {
			wanted = true
			w.Send(out, packet, headers)
		}
	}
	return wanted
}

// InterceptNack relays the refusal of a request, by the source or by a router that does not repair.
func (i *instance) InterceptNack(a strategy.Actions, p *plane.Packet) bool {
	object, ok := group.ParsePushed(&p.Name)
	if !ok {
		return false
	}
	t := &i.service.streams
	t.lock.Lock()
	defer t.lock.Unlock()
	reply := group.ParseReply(&p.Headers)
	reply.Cause = group.Unavailable
	s := t.byName[string(object.Stream)]
	if s != nil && s.back == p.Face.ID && s.answer(a, int64(object.Sequence), p.Interest.Wire, reply.Headers(a.Scratch())) {
		t.repairs[group.Refused]++
	} else {
		a.Drop(p.Face, drop.UnexpectedNack)
	}
	return true
}
