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

// InterceptData pushes an object on. The tree keeps it from looping while the
// tree is stable, and the stream's window does so at all times.
func (i *instance) InterceptData(a strategy.Actions, p *plane.Packet) bool {
	object, ok := group.ParsePushed(&p.Name)
	if !ok {
		a.Drop(p.Face, drop.PushRefused)
		return true
	}
	s := i.service
	local, delivery := s.groups[string(object.Group)], s.router.Group(object.Group)
	fromSource := local != nil && local.modality == i.modality && local.find(p.Face, control.GroupSource) != nil
	switch {
	case !fromSource && (delivery == nil || !slices.Contains(delivery.From[i.modality], p.Face.ID)):
		a.Drop(p.Face, drop.PushRefused)
		return true
	case delivery == nil: // in RIM, a group without receivers
		a.Drop(p.Face, drop.NoRoute)
		return true
	}
	if reason := s.streams.admit(a, &object, p.Face, fromSource); reason != drop.None {
		a.Drop(p.Face, reason)
		return true
	}
	delivery.Objects.Add(1)

	// Each face has a queue of its own, and a full one drops only its own copy.
	headers := ndn.Headers{IncomingFaceID: uint64(p.Face.ID), CongestionMark: p.CongestionMark}
	for _, id := range delivery.To[i.modality] {
		if out := a.Face(id); out != nil && out != p.Face && out.Up() {
			a.Send(out, p.Data.Wire, headers)
		}
	}
	if local != nil {
		for _, m := range local.members {
			if m.role == control.GroupReceiver {
				a.Send(m.face, p.Data.Wire, headers)
			}
		}
	}
	return true
}

// InterceptInterest takes an application's long-term Interest: one for a SIM
// group's name, with CanBePrefix. It stays for its lifetime, whatever Data it brings.
func (i *instance) InterceptInterest(a strategy.Actions, p *plane.Packet) bool {
	in, interest := p.Face, &p.Interest
	if i.modality != routing.SIM || !in.Local || !interest.CanBePrefix || checkGroupName(interest.Name) != nil {
		a.Drop(in, drop.NoRoute)
		refuse(a, p, group.NotLongTerm)
		return true
	}
	kept := &plane.Packet{Face: in, Frame: ndn.Frame{Headers: p.Clone()}}
	if kept.Interest.Decode(slices.Clone(interest.Wire)) == nil {
		a.Post(func(c plane.Exclusive) {
			if i.service.join(c, kept.Interest.Name, routing.SIM, in, control.GroupReceiver, kept.Interest.Lifetime) != nil {
				refuse(c, kept, group.MembersFull)
			}
		})
	}
	return true
}

func refuse(w plane.Worker, p *plane.Packet, cause group.Cause) {
	if p.Face.LinkType == face.PointToPoint {
		w.Send(p.Face, p.Interest.Wire, ndn.Headers{Nack: true, NackReason: ndn.NackNoRoute, PitToken: p.PitToken,
			Extensions: ndn.AppendUint(w.Scratch(), ndn.TypeNackCause, uint64(cause))})
	}
}
