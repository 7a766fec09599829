package forward

import (
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// maxLifetime is the longest that an Interest stays pending, as in NFD.
const maxLifetime = 10 * 24 * time.Hour

func (w *Worker) onIncomingInterest(p *plane.Packet) {
	if reason := w.prepareInterest(p); reason != drop.None {
		w.Drop(p.Face, reason)
		return
	}
	if len(p.Interest.ForwardingHint) > 0 {
		if prober := w.engine.prober; prober != nil && prober.TakeProbe(w, p) {
			return
		}
		if w.inHintedRegion(&p.Interest) {
			w.rewrite(p, p.Interest.AppendWithoutHint(w.rewriteBuffer()))
		}
	}
	chosen := w.choiceFor(&p.Name, p.Name.Len())
	if chosen.interceptor != nil && chosen.interceptor.InterceptInterest(w, p) {
		return
	}

	shard, hash := w.shardOf(p)
	shard.Lock()
	entry, pending := shard.Find(&p.Interest, hash)
	switch {
	case shard.DeadNonces.Has(w.nonceKey(hash, p.Interest.Nonce)), pending && hasLooped(p, entry):
		w.onInterestLoop(p, chosen)
	case !pending && w.answerFromCache(p, chosen):
	default:
		w.onCacheMiss(p, chosen, shard, entry)
	}
	shard.Unlock()
}

// shardOf returns where an Interest's entry is filed, and under which hash.
func (w *Worker) shardOf(p *plane.Packet) (*table.PITShard, uint64) {
	length := p.Name.DataLen()
	return w.engine.pit.Shard(&p.Name, length), p.Name.Hash(length)
}

// prepareInterest checks scope and hop limit, and makes the changes that every forwarder owes an Interest.
func (w *Worker) prepareInterest(p *plane.Packet) drop.Reason {
	interest, settings := &p.Interest, &w.engine.settings
	if !p.Face.Local && interest.Name.IsLocalhost() {
		return drop.Scope
	}
	if interest.HasHopLimit {
		if interest.HopLimit == 0 {
			return drop.HopLimit
		}
		interest.SetHopLimit(interest.HopLimit - 1)
	} else if settings.DefaultHopLimit > 0 {
		// An Interest that is too large for one more element goes on without it.
		w.rewrite(p, interest.AppendWithHopLimit(w.rewriteBuffer(), settings.DefaultHopLimit))
	}
	if !interest.HasNonce && !w.rewrite(p, interest.AppendWithNonce(w.rewriteBuffer(), w.rand.Uint32())) {
		return drop.MalformedPacket
	}
	return drop.None
}

// rewriteBuffer returns empty memory that the current Interest is not in.
func (w *Worker) rewriteBuffer() []byte { return w.rewritten[0][:0] }

// rewrite makes wire, which was built in rewriteBuffer, the packet's Interest.
func (w *Worker) rewrite(p *plane.Packet, wire []byte) bool {
	var interest ndn.Interest
	if interest.Decode(wire) != nil {
		return false
	}
	w.rewritten[0], w.rewritten[1] = w.rewritten[1], wire
	p.Interest, p.Fragment = interest, wire
	return p.Name.Set(interest.Name)
}

func (w *Worker) inHintedRegion(interest *ndn.Interest) bool {
	for hint := range interest.Hints() {
		for _, region := range w.engine.settings.Regions {
			if region.HasPrefix(hint) {
				return true
			}
		}
	}
	return false
}

func (w *Worker) nonceKey(nameHash uint64, nonce uint32) uint64 {
	return w.engine.key.Mix(nameHash, uint64(nonce))
}

// hasLooped reports whether the entry has seen this nonce. The same nonce again
// from the same point-to-point face is only a retransmission.
func hasLooped(p *plane.Packet, entry table.Pending) (seen bool) {
	for in := range entry.Ins() {
		if in.Nonce == p.Interest.Nonce {
			if in.Face == p.Face.ID && p.Face.LinkType == face.PointToPoint {
				return false
			}
			seen = true
		}
	}
	for out := range entry.Outs() {
		seen = seen || out.Nonce == p.Interest.Nonce
	}
	return seen
}

func (w *Worker) onInterestLoop(p *plane.Packet, chosen *choice) {
	w.Drop(p.Face, drop.Loop)
	if chosen.loopHandler != nil {
		chosen.loopHandler.AfterLoop(w, p)
	} else {
		w.refuse(p, ndn.NackDuplicate)
	}
}

func (w *Worker) answerFromCache(p *plane.Packet, chosen *choice) (hit bool) {
	w.cached, hit = w.engine.cs.Find(w.cached, &p.Interest, &p.Name, w.link.Now)
	if !hit || chosen.cacheSkipper != nil && chosen.cacheSkipper.SkipsCache(p) {
		w.counts.CacheMisses++
		return false
	}
	w.counts.CacheHits++
	w.counts.Satisfied++
	headers, send := ndn.Headers{}, true
	if chosen.cacheObserver != nil {
		headers, send = chosen.cacheObserver.AfterCacheHit(w, p, w.cached)
	}
	if send {
		headers.PitToken, headers.IncomingFaceID = p.PitToken, uint64(face.ContentStoreID)
		w.send(p.Face, w.cached, &headers)
	}
	return true
}

// onCacheMiss records the Interest and passes it to its strategy. The entry is zero if there is none yet.
func (w *Worker) onCacheMiss(p *plane.Packet, chosen *choice, shard *table.PITShard, entry table.Pending) {
	in := p.Face
	var record *table.InRecord
	if entry.Entry != nil {
		record = entry.In(in.ID)
	}
	if record == nil {
		entry, record = w.addInRecord(p, shard, entry)
	}
	if record == nil {
		w.Drop(in, drop.PITFull)
		w.refuse(p, ndn.NackCongestion)
		return
	}
	record.Nonce, record.Arrived, record.Expires = p.Interest.Nonce, w.link.Now, w.expiry(p)
	record.SetToken(p.PitToken)
	chosen.adopt(entry)

	if p.NextHopFaceID != 0 {
		w.sendToChosenFace(p, entry)
	} else {
		chosen.AfterReceiveInterest(w, p, entry)
	}
	w.settle(entry)
}

func (w *Worker) expiry(p *plane.Packet) time.Duration {
	return w.link.Now + min(p.Interest.Lifetime, maxLifetime)
}

// sendToChosenFace obeys an application's NextHopFaceId.
func (w *Worker) sendToChosenFace(p *plane.Packet, entry table.Pending) {
	out := w.Face(face.ID(p.NextHopFaceID))
	if out == nil || uint64(out.ID) != p.NextHopFaceID || !plane.MayForward(p.Interest.Name, p.Face, out) {
		w.Drop(p.Face, drop.NoRoute)
		w.SendNack(p, entry, p.Face.ID, ndn.Headers{NackReason: ndn.NackNoRoute})
		return
	}
	w.SendInterest(p, entry, out, ndn.Headers{})
}

// SendInterest implements strategy.Actions.
func (w *Worker) SendInterest(p *plane.Packet, entry table.Pending, out *face.Face, headers ndn.Headers) *table.OutRecord {
	if !out.Local && p.Interest.HasHopLimit && p.Interest.HopLimit == 0 {
		w.Drop(p.Face, drop.HopLimit)
		return nil
	}
	headers.IncomingFaceID = uint64(p.Face.ID)
	if !p.Nack {
		headers.CongestionMark = p.CongestionMark
	}
	if !w.send(out, p.Interest.Wire, &headers) {
		return nil
	}
	record := entry.Out(out.ID)
	if record == nil {
		if entry.HasOuts() {
			chargeOutRecord(entry, p.Face)
		}
		record = entry.AddOut(out.ID)
	} else {
		record.Resent = true
		if record.Nonce != p.Interest.Nonce {
			w.buryNonce(entry, record.Nonce)
		}
	}
	record.Nonce, record.Sent, record.Expires, record.Nacked = p.Interest.Nonce, w.link.Now, w.expiry(p), false
	return record
}
