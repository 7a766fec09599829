package selflearning

import (
	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// This file is section IV-C: what follows a Nack, a failed link or silence.

// AfterReceiveNack implements strategy.Strategy.
func (s *instance) AfterReceiveNack(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	switch record := entry.Out(p.Face.ID); {
	case !entry.AwaitsRoutes: // an application chose the next hop
		strategy.RelayNack(a, p, entry)
	case record.Flags&diverted != 0:
		a.CS().RemoveHolder(&p.Name, p.Face.ID)
		if searchOf(entry).phase == diverting {
			s.endDiversion(a, p, entry, diversionMissed)
		}
	case record.Flags&flooded != 0:
		afterFloodRefused(a, p, entry)
	case p.NackReason == ndn.NackCongestion: // the path is there, and a flood would make matters worse
		if !s.tryNextPath(a, p, entry) && awaitedPath(a, entry, nil) == nil {
			strategy.NackAll(a, p, entry, ndn.Headers{NackReason: ndn.NackCongestion, CongestionMark: p.CongestionMark})
		}
	default:
		s.learner.markFailed(a, p, record.Sent)
		s.recover(a, p, entry, ndn.Headers{NackReason: p.NackReason})
	}
}

// speakFor makes p the Interest of a downstream, and reports whether that is one to forward for.
func speakFor(w plane.Worker, p *plane.Packet, in *table.InRecord) bool {
	f := w.Face(in.Face)
	if f == nil || in.Flags == 0 || in.Flags&fromDiverter != 0 {
		return false
	}
	p.Face = f
	p.Interest.SetNonce(in.Nonce)
	return true
}

func (s *instance) tryNextPath(a strategy.Actions, p *plane.Packet, entry table.Pending) (sent bool) {
	for in := range entry.Ins() {
		if !speakFor(a, p, in) {
			continue
		}
		if h := s.learner.choose(a, p, entry, false); h.out != nil {
			// Within one search the nonce stays, so that an alternate that loops is Nacked.
			if in.Flags&fromConsumer != 0 || entry.Out(h.out.ID) != nil {
				p.Interest.SetNonce(a.Rand().Uint32())
			}
			s.follow(a, p, entry, in, &h)
			return true
		}
	}
	return false
}

// recover goes on after a path has failed: by an alternate, or else by a flood
// or a Nack for each downstream. refusal is for a consumer with nowhere to flood.
func (s *instance) recover(a strategy.Actions, p *plane.Packet, entry table.Pending, refusal ndn.Headers) {
	if searchOf(entry).phase == diverting || awaitedPath(a, entry, nil) != nil || s.tryNextPath(a, p, entry) {
		return
	}
	for in := range entry.Ins() {
		switch {
		case !speakFor(a, p, in):
		case in.Flags&fromConsumer == 0:
			s.withoutPath(a, p, entry, in)
		case !s.learner.canFlood(p):
			a.SendNack(p, entry, in.Face, refusal)
		default:
			s.floodForConsumer(a, p, entry, true)
		}
	}
}

// AfterRoutesChange implements strategy.RouteWaiter. It rescues the Interests
// that were on a link when it failed, and those that wait for a route.
func (s *instance) AfterRoutesChange(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	if searchOf(entry).phase != flooding {
		s.recover(a, p, entry, ndn.Headers{NackReason: ndn.NackNoRoute})
		return
	}
	// The producer that a flood looks for may have just come here.
	for in := range entry.Ins() {
		if !speakFor(a, p, in) {
			continue
		}
		if h := s.learner.choose(a, p, entry, false); h.out != nil && h.path == nil && entry.Out(h.out.ID) == nil {
			s.follow(a, p, entry, in, &h)
			return
		}
	}
}

// AfterTimer implements strategy.TimerHandler.
func (s *instance) AfterTimer(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	if searchOf(entry).phase == diverting {
		s.endDiversion(a, p, entry, diversionTimedOut)
		return
	}
	r := s.learner.routeOf(p, entry)
	countOverdue(a, r, entry)
	if searchOf(entry).wakesEarly {
		s.awaitAnswer(a, entry, r) // the application may have prolonged the Interest
		return
	}
	for in := range entry.Ins() {
		if in.Flags&fromConsumer != 0 && speakFor(a, p, in) {
			s.retransmit(a, p, entry, in)
			return
		}
	}
	if searchOf(entry).phase == following {
		s.recover(a, p, entry, ndn.Headers{})
	}
}

// keepTimer makes sure that a consumer whose Interest was aggregated is still looked after.
func (s *instance) keepTimer(w plane.Worker, entry table.Pending, in *table.InRecord) {
	if in.Flags&fromConsumer != 0 && entry.WakeAt == clock.Never {
		s.awaitAnswer(w, entry, nil)
	}
}

// AfterLoop implements strategy.LoopHandler. The later copies of a flood are
// expected; any other Interest that comes round again shows a broken path.
func (*instance) AfterLoop(a strategy.Actions, p *plane.Packet) {
	if classify(p)&fromDiscovery == 0 && p.Face.LinkType == face.PointToPoint {
		a.Send(p.Face, p.Interest.Wire, ndn.Headers{Nack: true, NackReason: ndn.NackDuplicate, PitToken: p.PitToken})
	}
}
