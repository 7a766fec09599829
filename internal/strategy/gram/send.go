package gram

import (
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// cachedObject returns object n from the content store, valid until the next call, or nil.
// It trusts only what this entry has delivered, or what names its run: anything else may be of an earlier one.
func (e *entry) cachedObject(n int64, mustBeFresh bool) []byte {
	if e.Group == nil || !e.Delivered(n) && (e.Run == 0 || !e.Started || n > e.Counter) {
		return nil
	}
	w := e.worker
	w.name.Key = e.plane.HashKey()
	w.name.Set(group.AppendObjectName(w.name.Name[:0], e.Name, n))
	var found bool
	w.cached, found = e.plane.CS().Find(w.cached, &ndn.Interest{MustBeFresh: mustBeFresh}, &w.name, e.now)
	if !found || e.Run != 0 && group.RunOf(w.cached) != e.Run {
		return nil
	}
	return w.cached
}

func (e *entry) answerFromCache(p *plane.Packet, n int64) bool {
	wire := e.cachedObject(n, p.Interest.MustBeFresh)
	if wire != nil {
		e.sendCached(p, wire, nil)
	}
	return wire != nil
}

func (e *entry) sendCached(p *plane.Packet, wire, extensions []byte) {
	e.worker.counts.cached++
	e.plane.Send(p.Face, wire, ndn.Headers{PitToken: p.PitToken, IncomingFaceID: uint64(face.ContentStoreID), Extensions: extensions})
}

// cacheHeaders returns the headers of a member's answer from the cache.
func (e *entry) cacheHeaders(m *table.Member, wire []byte, wasSent bool) []byte {
	extensions := e.plane.Scratch()
	if m.Paced || m.Unfinished {
		origin := uint16(e.plane.HashKey().Mix(0, 0))
		extensions = group.Stamp{Origin: origin, Sent: e.now, Cached: true, Latest: e.Counter}.Append(extensions, wire)
	}
	if wasSent && m.Overheard {
		extensions = ndn.AppendTLV(extensions, ndn.TypeRepeat)
	}
	return extensions
}

// forward sends the Interest on as it came, with this router's distance.
func (e *entry) forward(p *plane.Packet, upstream *face.Face, repeat bool) {
	headers := ndn.Headers{Extensions: e.standing(), IncomingFaceID: uint64(p.Face.ID), CongestionMark: p.CongestionMark}
	if repeat {
		headers.Extensions = ndn.AppendTLV(headers.Extensions, ndn.TypeRepeat)
	}
	e.Sent = e.now
	e.worker.counts.forwarded++
	e.plane.Send(upstream, p.Interest.Wire, headers)
}

// standing returns the headers that every Interest of this router has: its distance, and its members' demand.
func (e *entry) standing() []byte {
	var demand group.Demand
	if !e.Eager {
		demand |= group.Paced
	}
	if e.Unfinished {
		demand |= group.Unfinished
	}
	if e.listens() {
		demand |= group.Listens
	}
	return demand.Append(ndn.AppendUint(e.plane.Scratch(), ndn.TypeDistance, e.Distance))
}

// originate sends an Interest of this router's own.
func (e *entry) originate(out *face.Face, interest ndn.Interest, headers ndn.Headers) {
	interest.Nonce, interest.HasNonce = e.plane.Rand().Uint32(), true
	if wire, err := interest.Encode(nil); err != nil {
		e.plane.Drop(out, drop.OverMTU)
	} else {
		e.plane.Send(out, wire, headers)
	}
}
