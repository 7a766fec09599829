package selflearning

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// An in-record's flags. It has one of the first four, unless its application chose the next hop itself.
const (
	fromConsumer     = 1 << iota // a local application, for which this forwarder acts
	fromDiscovery                // may be flooded, and wants an announcement
	fromNonDiscovery             // gets a Nack if there is no path
	fromDiverter                 // asks only the caches
	noDiversion
)

// An out-record's flags.
const (
	mayTeach  = 1 << iota // a discovery Interest has gone this way
	flooded               // and was the last to
	alternate             // it is not the route's first path
	timed                 // the answer is an RTT sample
	diverted
	divertedHere // and this forwarder began the diversion
)

// The values of the header NackCause.
const (
	causeNoPath    = 1
	causeCacheMiss = 2
)

func noRoute(w plane.Worker, cause uint64) ndn.Headers {
	return ndn.Headers{NackReason: ndn.NackNoRoute, Extensions: ndn.AppendUint(w.Scratch(), ndn.TypeNackCause, cause)}
}

func classify(p *plane.Packet) (flags uint16) {
	if len(p.Extensions) > 0 {
		switch tag, _ := ndn.ParseUint(p.Extension(ndn.TypeDiversion)); tag {
		case tagDiverted:
			return fromDiverter
		case tagNoDiversion:
			flags = noDiversion
		}
	}
	switch {
	case p.NonDiscovery:
		return flags | fromNonDiscovery
	case p.Face.Local:
		return flags | fromConsumer
	}
	return flags | fromDiscovery
}

// AfterReceiveInterest implements strategy.Strategy.
func (s *instance) AfterReceiveInterest(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	if p.From.IP.IsValid() {
		s.learner.noteUDPPeer(a, p.Face, p.From)
	}
	in := entry.In(p.Face.ID)
	repeated := in.Flags != 0
	in.Flags, entry.AwaitsRoutes = classify(p), true
	if in.Flags&fromDiverter != 0 {
		s.divertOnward(a, p, entry)
		return
	}
	awaited := awaitedPath(a, entry, p.Face)
	if searchOf(entry).phase == diverting || awaited != nil && s.suppression.Holds(awaited, a.Now()) {
		s.keepTimer(a, entry, in)
		return
	}

	h := s.learner.choose(a, p, entry, true)
	internet := h.out != nil && h.prefixLen == 0
	if internet {
		searchOf(entry).boundForGateway = true
	}
	switch {
	case h.out == nil:
		s.withoutPath(a, p, entry, in)
	case repeated && awaited != nil && in.Flags&fromDiscovery != 0 && h.path != nil:
		// The consumer has given up on the known path, so absorbing its flood would not help.
		s.withoutPath(a, p, entry, in)
	case internet && s.diverts && awaited == nil && s.divert(a, p, entry, in, h.out):
	default:
		s.follow(a, p, entry, in, &h)
	}
}

// awaitedPath returns the latest non-discovery Interest that may still be answered, other than by asker.
func awaitedPath(w plane.Worker, entry table.Pending, asker *face.Face) (latest *table.OutRecord) {
	for out := range entry.Outs() {
		if out.Flags&(flooded|diverted) != 0 || !out.Awaited(w.Now()) || latest != nil && out.Sent < latest.Sent {
			continue
		}
		if f := w.Face(out.Face); f != nil && f.Up() && f != asker {
			latest = out
		}
	}
	return latest
}

// follow sends the Interest of a downstream along one path, as non-discovery.
func (s *instance) follow(a strategy.Actions, p *plane.Packet, entry table.Pending, in *table.InRecord, h *hop) {
	if in.Flags&fromDiscovery != 0 {
		entry.KeepNonces = h.out.Local
		if !h.out.Local {
			// Absorbed copies of one flood meet upstream. With its nonce they would
			// be taken for loops, and the Nacks would condemn working paths.
			p.Interest.SetNonce(a.Rand().Uint32())
			s.learner.count(a, floodAbsorbed)
		}
	}
	headers := ndn.Headers{NonDiscovery: !h.out.Local}
	if (in.Flags&noDiversion != 0 || searchOf(entry).hasDiverted) && !h.out.Local {
		headers.Extensions = ndn.AppendUint(a.Scratch(), ndn.TypeDiversion, tagNoDiversion)
	}
	searchOf(entry).phase, searchOf(entry).prefixLen = following, h.prefixLen
	record := a.SendInterest(p, entry, h.out, headers)
	if record != nil {
		record.Flags, record.Suppress = record.Flags&mayTeach, s.suppression.Next(record.Suppress)
	}
	if h.path != nil {
		h.route.touch(a.Now())
		if record != nil && h.path != h.route.paths[0] {
			record.Flags |= alternate
		}
	}
	if in.Flags&fromConsumer != 0 && !h.out.Local {
		s.awaitAnswer(a, entry, h.route, record)
	}
}

// checkWait is how long a non-discovery Interest waits for an announcement that a downstream verified sooner.
const checkWait = 100 * time.Millisecond

// withoutPath floods the Interest of a downstream, or Nacks it.
func (s *instance) withoutPath(a strategy.Actions, p *plane.Packet, entry table.Pending, in *table.InRecord) {
	switch {
	case in.Flags&fromConsumer != 0:
		s.floodForConsumer(a, p, entry, false)
	case in.Flags&fromDiscovery != 0:
		s.floodOnward(a, p, entry)
	case !searchOf(entry).hasWaitedForCheck && s.learner.isChecking(&p.Name):
		searchOf(entry).hasWaitedForCheck = true
		searchOf(entry).phase, entry.WakeAt = following, min(entry.WakeAt, a.Now()+checkWait)
	default:
		a.Drop(p.Face, drop.NoRoute)
		a.SendNack(p, entry, in.Face, noRoute(a, causeNoPath))
	}
}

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
		s.awaitAnswer(w, entry, nil, nil)
	}
}

// AfterLoop implements strategy.LoopHandler. The later copies of a flood are
// expected; any other Interest that comes round again shows a broken path.
func (*instance) AfterLoop(a strategy.Actions, p *plane.Packet) {
	if classify(p)&fromDiscovery == 0 && p.Face.LinkType == face.PointToPoint {
		a.Send(p.Face, p.Interest.Wire, ndn.Headers{Nack: true, NackReason: ndn.NackDuplicate, PitToken: p.PitToken})
	}
}
