package forward

import (
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// bind charges a face's pending Interests to its present owner.
func (e *Engine) bind(f *face.Face) {
	e.accounts.Bind(&f.Pending, f.Owner, f.LinkType != face.PointToPoint)
}

// followOwner has a face bound again, since its owner has changed.
func (w *Worker) followOwner(f *face.Face) {
	w.Post(func(plane.Exclusive) {
		if f.Faults&face.Closed == 0 {
			w.engine.bind(f)
		}
	})
}

// ownerOf is the owner of a face that may have closed.
func (e *Engine) ownerOf(id face.ID) quota.Owner {
	if f := e.faces.Get(id); f != nil {
		return f.Owner
	}
	return quota.Owner{}
}

// laneOf tells the senders on a multi-access face apart.
func (w *Worker) laneOf(p *plane.Packet) quota.Lane {
	if p.Face.LinkType == face.PointToPoint {
		return 0
	}
	return quota.Lane(w.engine.key.Mix(p.From.Number(), 1))
}

// admits reports whether an Interest's owner has room for it in the PIT.
func (w *Worker) admits(p *plane.Packet, shard *table.PITShard, lane quota.Lane, cost int) bool {
	var claim quota.Claim
	p.Face.Pending.Claim(&claim, lane)
	if shard.Admits(&claim, cost) {
		return true
	}
	// A manager must be able to stop its own applications' flood.
	return claim.Standing == quota.Manager && plane.IsManagement(p.Interest.Name) &&
		shard.Admits(&quota.Claim{Standing: quota.Manager}, cost)
}

// AdmitsInterest reports whether the PIT has room for a new Interest from its face. Call it on the control plane.
func (w *Worker) AdmitsInterest(p *plane.Packet) bool {
	shard, _ := w.shardOf(p)
	cost := shard.Cost(&p.Interest)
	return shard.Roomy(cost) || w.admits(p, shard, w.laneOf(p), cost)
}

// addInRecord gives an Interest an in-record, and an entry if that is zero. It returns nil if there is no room.
func (w *Worker) addInRecord(p *plane.Packet, shard *table.PITShard, entry table.Pending) (table.Pending, *table.InRecord) {
	in, lane, cost := p.Face, w.laneOf(p), shard.Cost(&p.Interest)
	if !in.Pending.IsBoundTo(&in.Owner) {
		w.followOwner(in)
	}
	if !shard.Roomy(cost) && !w.admits(p, shard, lane, cost) {
		return entry, nil
	}
	if entry.Entry == nil {
		if p.Name.DataLen() < p.Name.Len() && shard.Crowded(&p.Name, in.Pending.Class()) {
			return entry, nil
		}
		entry = shard.Insert(&p.Interest, &p.Name)
		entry.Class = in.Pending.Class()
	}
	record := entry.AddIn(in.ID)
	record.Cost, record.Lane = uint32(cost), lane
	in.Pending.Add(lane, quota.Amount{Entries: 1, Bytes: cost})
	return entry, record
}

// chargeOutRecord charges a downstream for an upstream beyond the first, which its Interest's cost includes.
func chargeOutRecord(entry table.Pending, downstream *face.Face) {
	if record := entry.In(downstream.ID); record != nil {
		record.Cost += table.OutRecordCost
		downstream.Pending.Add(record.Lane, quota.Amount{Bytes: table.OutRecordCost})
	}
}

// Forget implements strategy.Actions.
func (w *Worker) Forget(entry table.Pending, downstream face.ID) {
	record := entry.In(downstream)
	if record == nil {
		return
	}
	f := w.Face(downstream)
	if f == nil {
		f = w.engine.control.sweep.closed[downstream]
	}
	if f != nil {
		f.Pending.Add(record.Lane, quota.Amount{Entries: -1, Bytes: -int(record.Cost)})
	}
	entry.RemoveIn(downstream)
}
