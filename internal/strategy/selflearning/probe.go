package selflearning

import (
	"encoding/binary"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// A probe is one of a flow's own Interests, flooded although a path is known.
// Neither caches nor known paths absorb it, so the copy that reaches the producer
// first has come the fastest way, and the answer teaches that. It carries the
// round trip that it has to beat, and goes only as far as it still can.

const (
	// unbounded is the budget of a probe that has no working path to beat.
	unbounded = time.Hour
	// A path that is faster by less than this part of the delay is not looked for.
	leastGain = 50
)

// reach is how far a flood goes. The zero value is a plain discovery, which goes everywhere.
type reach struct {
	probe  bool
	budget time.Duration // the round trip that is left
	along  *face.Face    // the known path, which a probe takes whatever is left; may be nil
}

func budgetOf(p *plane.Packet) (budget time.Duration, isProbe bool) {
	micros, isProbe := ndn.ParseUint(p.Extension(ndn.TypePathProbe))
	return time.Duration(min(micros, uint64(unbounded.Microseconds()))) * time.Microsecond, isProbe
}

// SkipsCache implements strategy.CacheSkipper.
func (*instance) SkipsCache(p *plane.Packet) bool { return classify(p)&fromProbe != 0 }

// answerFromCache serves an Interest that joins a probe's entry, for which the pipeline does not look in the cache.
func (s *instance) answerFromCache(a strategy.Actions, p *plane.Packet, entry table.Pending) (hit bool) {
	data := &s.learner.workers[a.WorkerIndex()].cached
	*data, hit = a.CS().Find(*data, &p.Interest, &p.Name, a.Now())
	if hit {
		headers, _ := s.AfterCacheHit(a, p, *data)
		headers.PitToken, headers.IncomingFaceID = p.PitToken, uint64(face.ContentStoreID)
		a.Send(p.Face, *data, headers)
		a.Forget(entry, p.Face.ID)
	}
	return hit
}

// probeIfDue floods an Interest that has a learned path, if that path is failing
// or has gone unchallenged for long enough. It reports whether it did.
func (s *instance) probeIfDue(a strategy.Actions, p *plane.Packet, entry table.Pending, in *table.InRecord, h *hop) bool {
	l, failing := s.learner, h.path.isFailing()
	if !h.route.survey.mayBeDue(a.Now(), failing) || !mayProbeWith(&p.Interest) || !l.canFlood(p) {
		return false
	}
	budget, due := h.route.claimProbe(a, h.path, l.linkUpAt)
	if !due || !l.floods.allow(a.Now(), p.Face, p.From) {
		return false
	}
	if in.Flags&fromDiscovery != 0 {
		p.Interest.SetNonce(a.Rand().Uint32()) // or it would be taken for a late copy of the neighbour's own flood
	}
	searchOf(entry).prefixLen = h.prefixLen
	h.route.touch(a.Now())
	if !s.flood(a, p, entry, floodProbed, reach{true, budget, h.out}) {
		return false
	}
	if in.Flags&fromConsumer != 0 {
		// Caches may be all that is left of the content, so the next try must not be long in coming.
		wakeAt(entry, a.Now()+max(l.settings.MinRTO, h.route.rtt.rtoOr(4*h.path.delay)))
	}
	return true
}

// mayProbeWith leaves out commands, which two producers should not both get, and
// Interests that are not forwarded by the name that their answer would teach.
func mayProbeWith(interest *ndn.Interest) bool {
	return interest.Parameters == nil && len(interest.ForwardingHint) == 0
}

// relayProbe passes on a neighbour's probe. Beyond the neighbour's allowance, it takes only the known path.
func (s *instance) relayProbe(a strategy.Actions, p *plane.Packet, entry table.Pending, in *table.InRecord, h *hop) {
	budget, _ := budgetOf(p)
	onward := reach{true, budget, h.out}
	searchOf(entry).prefixLen = h.prefixLen
	switch {
	case h.out == nil:
		s.floodOnward(a, p, entry, onward)
	case !s.learner.floods.allow(a.Now(), p.Face, p.From) || !s.flood(a, p, entry, floodRelayed, onward):
		s.follow(a, p, entry, in, h)
	}
}

// probeHeaders returns those of a probe's copy on one face, or false if the copy could not win.
func (l *Learner) probeHeaders(w plane.Worker, p *plane.Packet, out *face.Face, r reach) (headers ndn.Headers, useful bool) {
	left := r.budget
	if left < unbounded {
		left = max(left-l.bfd.RoundTrip(out), 0)
	}
	if left == 0 && !l.leadsTo(out, r.along) {
		return headers, false
	}
	headers.Extensions = ndn.AppendUint(w.Scratch(), ndn.TypePathProbe, uint64(left.Microseconds()))
	if out.LinkType != face.PointToPoint {
		spare := headers.Extensions[len(headers.Extensions):]
		headers.PitToken = binary.BigEndian.AppendUint32(spare, tokenOf(w, p.Interest.Nonce))
	}
	return headers, true
}

// tokenOf tells this forwarder's copy of a probe from the others on a shared segment.
func tokenOf(w plane.Worker, nonce uint32) uint32 {
	return uint32(w.HashKey().Mix(ndn.TypePathProbe, uint64(nonce)))
}

// overheard reports whether Data answers another forwarder's copy of a probe. It
// then comes sooner than this forwarder's path could bring it, and shows nothing.
func overheard(w plane.Worker, p *plane.Packet, record *table.OutRecord) bool {
	return record.Flags&probing != 0 && len(p.PitToken) == 4 && binary.BigEndian.Uint32(p.PitToken) != tokenOf(w, record.Nonce)
}

// onlyProbes reports whether all that wait for an entry are neighbours' probes.
func onlyProbes(entry table.Pending) bool {
	for in := range entry.Ins() {
		if in.Flags&fromProbe == 0 {
			return false
		}
	}
	return true
}
