// Package probe is a forwarder's part in a trace. It answers a probe that has run out of steps,
// and passes on one that has a step for it. Neither uses the PIT, so a full one can be traced.
package probe

import (
	"slices"
	"sync/atomic"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/forward"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/trace"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Settings say whose probes are taken. The others are forwarded like any Interest.
type Settings struct {
	Local, Remote bool
	Rate          int // probes a second from one owner
}

// Node is what a responder needs to know beyond the engine.
type Node interface {
	// TraceName is what a trace calls this forwarder.
	TraceName() string
	// Troubles are what may explain a missing route, a sentence each. Only a local asker gets all of them.
	Troubles(c plane.Exclusive, local bool) []string
}

// Responder is a forward.Prober.
type Responder struct {
	engine   *forward.Engine
	node     Node
	settings Settings
	limiter  limiter

	// Only the control plane changes these.
	id                uint32 // 0 until it is first needed
	relays            map[uint64]*relay
	served            servedPrefixes
	answered, relayed uint64
}

// relay is a probe that was passed on, by the hash of its name.
type relay struct {
	downstream, upstream face.ID
	token                []byte
	answered             atomic.Bool
}

// Start gives an engine a responder.
func Start(c plane.Exclusive, engine *forward.Engine, node Node, settings Settings) *Responder {
	r := &Responder{engine: engine, node: node, settings: settings, relays: map[uint64]*relay{}}
	engine.SetProber(r)
	c.Observe(r)
	return r
}

// Configure changes the settings. Call it on the control plane.
func (r *Responder) Configure(settings Settings) { r.settings = settings }

// TakeProbe implements forward.Prober.
func (r *Responder) TakeProbe(w plane.Worker, p *plane.Packet) bool {
	if !trace.Owns(p.Interest.Name) || p.Face.Local && !r.settings.Local || !p.Face.Local && !r.settings.Remote {
		return false
	}
	if !r.limiter.allow(w, p, r.settings.Rate) {
		w.Drop(p.Face, drop.TraceLimit)
		if p.Face.LinkType == face.PointToPoint {
			w.Send(p.Face, p.Interest.Wire, ndn.Headers{Nack: true, NackReason: ndn.NackCongestion, PitToken: p.PitToken})
		}
		return true
	}
	kept := &plane.Packet{Face: p.Face, From: p.From}
	kept.PitToken = slices.Clone(p.PitToken)
	if kept.Interest.Decode(slices.Clone(p.Interest.Wire)) == nil {
		w.Post(func(c plane.Exclusive) { r.receive(c, kept) })
	}
	return true
}

func (r *Responder) receive(c plane.Exclusive, p *plane.Packet) {
	probe, err := trace.ParseProbe(&p.Interest)
	distance := probe.HopLimit - p.Interest.HopLimit
	switch {
	case c.Face(p.Face.ID) == nil:
		return
	case err != nil || distance == 0 || distance > trace.MaxHops:
		c.Drop(p.Face, drop.MalformedPacket)
		return
	case !p.Face.Local && probe.Name.IsLocalhost():
		c.Drop(p.Face, drop.Scope)
		return
	}
	for r.id == 0 {
		r.id = c.Rand().Uint32()
	}
	next := slices.IndexFunc(probe.Steps, func(step trace.Step) bool { return step.Distance >= distance })
	if next >= 0 && probe.Steps[next].Forwarder != r.id || next < 0 && slices.Contains(probe.Heard, r.id) {
		return // it is meant for another on this link
	}
	asked := interestFor(c, p, &probe)
	if asked == nil {
		c.Drop(p.Face, drop.MalformedPacket)
		return
	}
	forecast := r.engine.Forecast(c, asked)
	if next >= 0 && probe.Steps[next].Distance == distance && p.Interest.HopLimit > 0 {
		// A probe can choose only among the faces that the strategy would use.
		if out := c.Face(probe.Steps[next].Face); slices.Contains(forecast.Faces, out) {
			r.relay(c, p, out)
			return
		}
	}
	answer := r.describe(c, asked, &forecast)
	answer.Distance = distance
	r.answer(c, p, answer)
}

// interestFor makes the Interest that a probe asks about, as from the probe's face.
func interestFor(c plane.Exclusive, p *plane.Packet, probe *trace.Probe) *plane.Packet {
	asked := &plane.Packet{Face: p.Face, From: p.From, Name: ndn.HashedName{Key: c.HashKey()},
		Interest: ndn.Interest{Name: probe.Name, CanBePrefix: probe.CanBePrefix, MustBeFresh: probe.MustBeFresh, HasNonce: true}}
	if _, err := asked.Interest.Encode(nil); err != nil {
		return nil
	}
	asked.Name.Set(asked.Interest.Name)
	return asked
}

// answer sends as much of an answer as fits in a packet.
func (r *Responder) answer(c plane.Exclusive, p *plane.Packet, answer *trace.Answer) {
	for {
		data := ndn.Data{Name: p.Interest.Name, Content: answer.Encode()}
		wire, err := data.Encode(nil)
		switch {
		case err == nil:
			r.answered++
			c.Send(p.Face, wire, ndn.Headers{PitToken: p.PitToken})
			return
		case len(answer.Next) > 1:
			answer.Next = answer.Next[:len(answer.Next)/2]
		case len(answer.Notes) > 0:
			answer.Notes = answer.Notes[:len(answer.Notes)/2]
		default:
			c.Drop(p.Face, drop.OverMTU)
			return
		}
	}
}

func (r *Responder) relay(c plane.Exclusive, p *plane.Packet, out *face.Face) {
	key := c.HashKey().Name(p.Interest.Name)
	if r.relays[key] != nil {
		c.Drop(p.Face, drop.Loop)
		return
	}
	r.relayed++
	r.relays[key] = &relay{downstream: p.Face.ID, upstream: out.ID, token: p.PitToken}
	c.After(min(p.Interest.Lifetime, trace.MaxLifetime), func(plane.Exclusive) { delete(r.relays, key) })
	c.Send(out, p.Interest.Wire, ndn.Headers{})
}

// TakeAnswer implements forward.Prober. It passes back the first answer to a probe.
func (r *Responder) TakeAnswer(w plane.Worker, p *plane.Packet) bool {
	if !trace.Owns(p.Name.Name) {
		return false
	}
	relay := r.relays[p.Name.Hash(p.Name.Len())]
	if relay == nil || relay.upstream != p.Face.ID || p.Nack && p.Face.LinkType != face.PointToPoint {
		return false
	}
	switch downstream := w.Face(relay.downstream); {
	case relay.answered.Swap(true) || downstream == nil:
	case !p.Nack:
		w.Send(downstream, p.Data.Wire, ndn.Headers{PitToken: relay.token})
	case downstream.LinkType == face.PointToPoint:
		w.Send(downstream, p.Interest.Wire, ndn.Headers{PitToken: relay.token, Nack: true, NackReason: p.NackReason})
	}
	return true
}

// Report implements plane.Reporter.
func (r *Responder) Report(c plane.Exclusive, report *plane.Report) {
	report.Table("trace_probes", table.Usage{Entries: len(r.relays), Limit: table.Limit{Entries: maxRelays(c)},
		Sharing: "each owner has a rate, and the rates bound it"})
	const help = "Probes of fwd trace, by what this forwarder did with them."
	report.Add("trace_probes_total", help, float64(r.answered), "action", "answered")
	report.Add("trace_probes_total", help, float64(r.relayed), "action", "relayed")
}
