package selflearning

import (
	"time"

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
	fromProbe // a discovery Interest that no known path absorbs
)

// An out-record's flags.
const (
	mayTeach   = 1 << iota // a discovery Interest has gone this way
	flooded                // and was the last to
	probing                // as a probe
	contesting             // against a path that works
	alternate              // it is not the route's first path
	timed                  // the answer is an RTT sample, and the lack of one a failure of the path
	overdue                // it has been counted as one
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
		if _, isProbe := budgetOf(p); isProbe && !p.NonDiscovery && !p.Face.Local {
			flags |= fromProbe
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
	if in.Flags&fromProbe != 0 {
		searchOf(entry).hasProbe = true
	} else if searchOf(entry).hasProbe && s.answerFromCache(a, p, entry) {
		return
	}
	if in.Flags&fromConsumer != 0 {
		searchOf(entry).hasSought = false // a name that is asked for again gets turns of its own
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
	case in.Flags&fromProbe != 0 && (h.out == nil || h.path != nil):
		s.relayProbe(a, p, entry, in, &h)
	case h.out == nil:
		s.withoutPath(a, p, entry, in)
	case repeated && awaited != nil && in.Flags&fromDiscovery != 0 && h.path != nil:
		// The consumer has given up on the known path, so absorbing its flood would not help.
		s.withoutPath(a, p, entry, in)
	case internet && s.diverts && awaited == nil && s.divert(a, p, entry, in, h.out):
	case h.path != nil && awaited == nil && in.Flags&fromNonDiscovery == 0 && s.probeIfDue(a, p, entry, in, &h):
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
		if record != nil && !record.Resent && h.route.rtt.wantsSample(a.Now()) {
			record.Flags |= timed
		}
	}
	switch {
	case record != nil && record.Flags&timed != 0 && in.Flags&fromNonDiscovery == 0:
		s.awaitAnswer(a, entry, h.route)
		wakeBeforeExpiry(entry, record)
	case in.Flags&fromConsumer != 0 && !h.out.Local:
		s.awaitAnswer(a, entry, h.route)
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
		s.floodOnward(a, p, entry, reach{})
	case !searchOf(entry).hasWaitedForCheck && s.learner.isChecking(&p.Name):
		searchOf(entry).hasWaitedForCheck = true
		searchOf(entry).phase = following
		wakeAt(entry, min(entry.WakeAt, a.Now()+checkWait))
	default:
		a.Drop(p.Face, drop.NoRoute)
		a.SendNack(p, entry, in.Face, noRoute(a, causeNoPath))
	}
}
