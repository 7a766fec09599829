package forward

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// settle follows every trigger. It erases an entry that nobody waits for, and
// otherwise sets its timer for the next in-record to expire or the strategy to wake.
func (w *Worker) settle(entry table.Pending) {
	if !entry.HasIns() {
		w.counts.Unsatisfied++
		w.finalize(entry, true)
		return
	}
	next := entry.WakeAt
	for in := range entry.Ins() {
		next = min(next, in.Expires)
	}
	w.arm(entry.Shard().Schedule(entry, next))
}

func (w *Worker) finalize(entry table.Pending, buryNonces bool) {
	if buryNonces {
		for out := range entry.Outs() {
			w.buryNonce(entry, out.Nonce)
		}
	}
	entry.Shard().Erase(entry)
}

func (w *Worker) buryNonce(entry table.Pending, nonce uint32) {
	w.arm(entry.Shard().DeadNonces.Add(w.nonceKey(entry.Hash, nonce), entry.Class, w.link.Now))
}

// expiryStep bounds the timers of one shard that one Advance handles, so that packets get their turn.
const expiryStep = 256

// expireShard handles a shard's due timers and returns its next deadline.
func (w *Worker) expireShard(shard *table.PITShard) time.Duration {
	shard.Lock()
	defer shard.Unlock()
	for range expiryStep {
		entry, due := shard.Due(w.link.Now)
		if !due {
			break
		}
		w.onEntryTimer(entry)
	}
	return min(shard.NextDue(), shard.DeadNonces.Expire(w.link.Now))
}

func (w *Worker) onEntryTimer(entry table.Pending) {
	w.prune(entry)
	if entry.HasIns() && entry.WakeAt <= w.link.Now {
		entry.WakeAt = clock.Never
		if p, chosen := w.recall(entry); chosen.id == entry.Strategy && chosen.timerHandler != nil {
			chosen.timerHandler.AfterTimer(w, p, entry)
		}
	}
	w.settle(entry)
}

// prune removes the in-records that have expired, and all records of closed faces.
func (w *Worker) prune(entry table.Pending) {
	for in := range entry.Ins() {
		if in.Expires <= w.link.Now || w.Face(in.Face) == nil {
			w.Forget(entry, in.Face)
		}
	}
	for out := range entry.Outs() {
		if w.Face(out.Face) == nil {
			w.buryNonce(entry, out.Nonce)
			entry.RemoveOut(out.Face)
		}
	}
}

// recall rebuilds the Interest of a pruned entry, as from its oldest downstream.
func (w *Worker) recall(entry table.Pending) (*plane.Packet, *choice) {
	p := &w.packet
	p.Frame, p.From = ndn.Frame{}, face.Endpoint{}
	w.rewrite(p, entry.AppendInterest(w.rewriteBuffer()))
	for in := range entry.Ins() {
		p.Face = w.Face(in.Face)
		p.Interest.SetNonce(in.Nonce)
		break
	}
	return p, w.choiceFor(&p.Name, p.Name.Len())
}
