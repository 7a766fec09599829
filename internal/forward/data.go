package forward

import (
	"bytes"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// delivery is one copy of a Data packet that is owed to a downstream.
type delivery struct {
	face                     *face.Face
	announcement, extensions []byte
	tokenSize                int
	token                    [ndn.MaxPitTokenSize]byte
}

func (w *Worker) onIncomingData(p *plane.Packet) {
	e, length := w.engine, p.Name.Len()
	if !mayProduce(p) {
		w.Drop(p.Face, drop.Scope)
		return
	}
	if e.strategies.interceptors > 0 {
		if chosen := w.choiceFor(&p.Name, length); chosen.interceptor != nil && chosen.interceptor.InterceptData(w, p) {
			return
		}
	}

	w.deliveries = w.deliveries[:0]
	solicited := w.satisfyUnder(p, length, false)
	for length--; length > 0 && e.pit.AwaitsPrefixes(); length-- {
		if e.pit.AwaitsPrefix(length) {
			solicited = w.satisfyUnder(p, length, solicited)
		}
	}
	if !solicited {
		w.onUnsolicitedData(p)
	}
	for i := range w.deliveries {
		d := &w.deliveries[i]
		w.send(d.face, p.Data.Wire, &ndn.Headers{PitToken: d.token[:d.tokenSize], IncomingFaceID: uint64(p.Face.ID),
			CongestionMark: p.CongestionMark, Announcement: d.announcement, Extensions: d.extensions})
	}
}

// mayProduce reports whether Data is within the scope of its face.
func mayProduce(p *plane.Packet) bool {
	if p.Face.Local {
		return plane.MayServe(p.Face, p.Data.Name)
	}
	return !p.Data.Name.IsLocalhost()
}

// satisfyUnder satisfies the entries filed under the Data's first length
// components, and reports whether any has been satisfied so far.
func (w *Worker) satisfyUnder(p *plane.Packet, length int, solicited bool) bool {
	shard := w.engine.pit.Shard(&p.Name, length)
	shard.Lock()
	w.satisfied = shard.AppendSatisfied(w.satisfied[:0], &p.Data, &p.Name, length)
	for _, entry := range w.satisfied {
		var observer strategy.DataObserver
		if chosen := w.dataObserverOf(entry, &p.Name); chosen != nil {
			observer = chosen.dataObserver
			if chosen.dataFilter != nil && !chosen.dataFilter.AcceptData(w, p, entry) {
				continue
			}
		}
		// Cached under the shard's lock, so that no Interest finds neither the entry nor the Data.
		if !solicited {
			solicited, w.dataCached = true, w.cache(p, entry.Class)
		}
		w.satisfy(p, entry, observer)
	}
	shard.Unlock()
	return solicited
}

func (w *Worker) cache(p *plane.Packet, class quota.Class) bool {
	return !p.NoCache && w.engine.cs.InsertFor(class, p.Face.ID, &p.Data, &p.Name, w.link.Now)
}

func (w *Worker) satisfy(p *plane.Packet, entry table.Pending, observer strategy.DataObserver) {
	if observer != nil {
		observer.BeforeSatisfy(w, p, entry)
	}
	earlier := len(w.deliveries)
	for in := range entry.Ins() {
		out := w.Face(in.Face)
		if out != nil && in.Expires >= w.link.Now && (out != p.Face || out.LinkType == face.AdHoc) {
			d := w.deliveryTo(out, in.Token(), earlier)
			if observer != nil && d.announcement == nil && d.extensions == nil {
				headers := observer.DataHeaders(w, p, entry, in)
				d.announcement, d.extensions = headers.Announcement, headers.Extensions
			}
		}
		w.Forget(entry, in.Face)
	}
	// The cache will stop a late copy of the Interest, unless it cannot answer it.
	cacheAnswers := w.dataCached && w.engine.cs.Options().Serve &&
		(!entry.MustBeFresh || p.Data.Freshness >= table.DeadNonceLifetime)
	w.counts.Satisfied++
	w.finalize(entry, !cacheAnswers || entry.KeepNonces)
}

// deliveryTo returns the copy for a downstream. A face gets one copy however
// many entries it waits in, unless they have different PIT tokens: a peer that
// matches by token needs each of them back. Only the deliveries of earlier
// entries can be for the same face.
func (w *Worker) deliveryTo(out *face.Face, token []byte, earlier int) *delivery {
	at := 0
	for ; at < earlier; at++ {
		d := &w.deliveries[at]
		if d.face == out && (len(token) == 0 || d.tokenSize == 0 || bytes.Equal(token, d.token[:d.tokenSize])) {
			break
		}
	}
	if at == earlier {
		at, w.deliveries = len(w.deliveries), append(w.deliveries, delivery{face: out})
	}
	d := &w.deliveries[at]
	if len(token) > 0 {
		d.tokenSize = copy(d.token[:], token)
	}
	return d
}

func (w *Worker) onUnsolicitedData(p *plane.Packet) {
	if p.Face.ID == face.ManagementID { // it announces events whether or not anyone waits
		return
	}
	if prober := w.engine.prober; prober != nil && prober.TakeAnswer(w, p) {
		return
	}
	settings := &w.engine.settings
	admitted := p.Face.Local && settings.AdmitLocal || !p.Face.Local && settings.AdmitNetwork
	if !admitted || !w.cache(p, p.Face.Pending.Class()) {
		w.Drop(p.Face, drop.UnsolicitedData)
	}
}
