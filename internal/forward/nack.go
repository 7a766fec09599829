package forward

import (
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

func (w *Worker) onIncomingNack(p *plane.Packet) {
	if !p.Face.Local && p.Interest.Name.IsLocalhost() {
		w.Drop(p.Face, drop.Scope)
		return
	}
	chosen := w.choiceFor(&p.Name, p.Name.Len())
	if chosen.interceptor != nil && chosen.interceptor.InterceptNack(w, p) {
		return
	}
	shard, hash := w.shardOf(p)
	shard.Lock()
	defer shard.Unlock()

	// One peer of a multi-access face does not speak for the others.
	var record *table.OutRecord
	entry, pending := shard.Find(&p.Interest, hash)
	if pending && p.Face.LinkType == face.PointToPoint {
		record = entry.Out(p.Face.ID)
	}
	if record == nil || !p.Interest.HasNonce || record.Nonce != p.Interest.Nonce {
		if prober := w.engine.prober; prober == nil || !prober.TakeAnswer(w, p) {
			w.Drop(p.Face, drop.UnexpectedNack)
		}
		return
	}
	record.Nacked, record.NackReason = true, p.NackReason
	// What the strategy may send on is our own copy, not what the peer made of it.
	w.rewrite(p, entry.AppendInterest(w.rewriteBuffer()))
	p.Interest.SetNonce(record.Nonce)
	chosen.adopt(entry)
	chosen.AfterReceiveNack(w, p, entry)
	w.settle(entry)
}

// SendNack implements strategy.Actions.
func (w *Worker) SendNack(p *plane.Packet, entry table.Pending, downstream face.ID, headers ndn.Headers) {
	record := entry.In(downstream)
	if record == nil {
		return
	}
	if out := w.Face(downstream); out != nil && out.LinkType == face.PointToPoint {
		nonce := p.Interest.Nonce
		p.Interest.SetNonce(record.Nonce)
		headers.Nack, headers.PitToken = true, record.Token()
		w.send(out, p.Interest.Wire, &headers)
		p.Interest.SetNonce(nonce)
	}
	w.Forget(entry, downstream)
}

// refuse Nacks an Interest that has no in-record.
func (w *Worker) refuse(p *plane.Packet, reason ndn.NackReason) {
	if p.Face.LinkType == face.PointToPoint {
		w.send(p.Face, p.Interest.Wire, &ndn.Headers{Nack: true, NackReason: reason, PitToken: p.PitToken})
	}
}
