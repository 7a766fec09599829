package icm

import (
	"slices"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing"
	"ndnfwd/internal/strategy"
)

// channel is a group as one packet finds it. Either part may be nil.
type channel struct {
	local    *localGroup
	delivery *routing.Delivery
	modality routing.Modality

	usesSegments bool
	overheard    bool // the packet came by its segment's multicast
	fanout       strategy.Fanout
}

func (i *instance) channelOf(name ndn.Name) channel {
	return channel{local: i.service.groups[string(name)], delivery: i.service.router.Group(name), modality: i.modality, usesSegments: i.usesSegments}
}

func (c *channel) hasSource(f *face.Face) bool {
	return c.local != nil && c.local.modality == c.modality && c.local.find(f, control.GroupSource) != nil
}

func (c *channel) takesFrom(f *face.Face) bool {
	return c.delivery != nil && slices.Contains(c.delivery.From[c.modality], f.ID)
}

func (c *channel) sendsTo(f *face.Face) bool {
	return c.delivery != nil && slices.Contains(c.delivery.To[c.modality], f.ID)
}

// eachOutlet visits the faces that a packet goes on to.
func (c *channel) eachOutlet(w plane.Worker, in *face.Face, visit func(*face.Face)) {
	for _, id := range c.delivery.To[c.modality] {
		if out := w.Face(id); out != nil && out != in && out.Up() {
			visit(out)
		}
	}
	if c.local != nil {
		for _, m := range c.local.members {
			if m.role == control.GroupReceiver {
				visit(m.face)
			}
		}
	}
}

// isKey reports whether a name is that of a key or a certificate.
func isKey(name ndn.Name) bool {
	key := ndn.Generic("KEY")
	return name.At(-2).Equal(key) || name.At(-4).Equal(key)
}

// InterceptData pushes an object or a beat on. The tree keeps it from looping while
// the tree is stable, and the stream's window does so at all times.
func (i *instance) InterceptData(a strategy.Actions, p *plane.Packet) bool {
	named, isObject := group.ParsePushed(&p.Name)
	ok := isObject
	if !isObject {
		named, ok = group.ParseBeatName(&p.Name)
	}
	if !ok && isKey(p.Data.Name) {
		return false
	}
	c, streams := i.channelOf(named.Group), &i.service.streams
	if speaker := c.speaker(a, p); speaker != nil {
		p.Face, c.overheard = speaker, true
	}
	fromSource := c.hasSource(p.Face)
	var reason drop.Reason
	switch {
	case !ok || !fromSource && !c.takesFrom(p.Face):
		reason = drop.PushRefused
	case c.delivery == nil: // in RIM, a group without receivers
		reason = drop.NoRoute
	case !isObject:
		reason = streams.onBeat(a, p, &c, &named, fromSource)
	case p.Extension(ndn.TypeRepeat) != nil:
		reason = streams.onRepair(a, p, &named, fromSource)
	default:
		reason = streams.admit(a, p, &c, &named, fromSource)
		if reason == drop.None {
			c.push(a, p)
		}
	}
	// A router hears its own objects again when the next one multicasts them.
	if reason != drop.None && (reason != drop.PushDuplicate || !c.overheard) {
		a.Drop(p.Face, reason)
	}
	return true
}

func (c *channel) push(w plane.Worker, p *plane.Packet) {
	c.delivery.Objects.Add(1)
	cache(w, p)
	// Each face has a queue of its own, and a full one drops only its own copy.
	c.eachOutlet(w, p.Face, func(out *face.Face) {
		if !c.fanout.Reached(out) {
			w.Send(out, p.Data.Wire, headersOf(p))
		}
	})
}

func cache(w plane.Worker, p *plane.Packet) {
	if !p.NoCache {
		w.CS().Insert(&p.Data, &p.Name, w.Now())
	}
}

func headersOf(p *plane.Packet) ndn.Headers {
	return ndn.Headers{IncomingFaceID: uint64(p.Face.ID), CongestionMark: p.CongestionMark}
}

// InterceptInterest takes a request for a lost object, a report, or a long-term Interest.
func (i *instance) InterceptInterest(a strategy.Actions, p *plane.Packet) bool {
	if object, ok := group.ParsePushed(&p.Name); ok {
		i.onRequest(a, p, &object)
	} else if beat, ok := group.ParseBeatName(&p.Name); ok {
		c := i.channelOf(beat.Group)
		i.service.streams.onReport(a, p, &c, &beat)
	} else if isKey(p.Interest.Name) {
		return false
	} else {
		i.onLongTermInterest(a, p)
	}
	return true
}

// onLongTermInterest takes an application's Interest for a SIM group's name, with
// CanBePrefix. It stays for its lifetime, whatever Data it brings.
func (i *instance) onLongTermInterest(a strategy.Actions, p *plane.Packet) {
	in, interest := p.Face, &p.Interest
	if i.modality != routing.SIM || !in.Local || !interest.CanBePrefix || checkGroupName(interest.Name) != nil {
		a.Drop(in, drop.NoRoute)
		refuse(a, p, group.NotLongTerm)
		return
	}
	kept := &plane.Packet{Face: in, Frame: ndn.Frame{Headers: p.Clone()}}
	if kept.Interest.Decode(slices.Clone(interest.Wire)) == nil {
		a.Post(func(c plane.Exclusive) {
			if i.service.join(c, kept.Interest.Name, routing.SIM, in, control.GroupReceiver, kept.Interest.Lifetime) != nil {
				refuse(c, kept, group.MembersFull)
			}
		})
	}
}

func refuse(w plane.Worker, p *plane.Packet, cause group.Cause) {
	if p.Face.LinkType == face.PointToPoint {
		w.Send(p.Face, p.Interest.Wire, ndn.Headers{Nack: true, NackReason: ndn.NackNoRoute, PitToken: p.PitToken,
			Extensions: ndn.AppendUint(w.Scratch(), ndn.TypeNackCause, uint64(cause))})
	}
}
