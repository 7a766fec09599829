package mgmt

import (
	"slices"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	maxSnapshots       = 256
	maxSnapshotBytes   = 32 << 20
	leastSnapshotBytes = 4 << 20
	// maxMaking bounds the parts that are being made. Jobs run in turn, so this is how many a reader can have ahead of it.
	maxMaking = 16
	// maxMakingForFace keeps one application's many readings from holding up its user's others.
	maxMakingForFace = 2
)

// snapshots are the readings that are under way or may be asked for again.
type snapshots struct {
	kept    []*snapshot // least recently used first
	version uint64
	held    quota.Quota
	making  quota.Quota
}

func (all *snapshots) setLimits(w plane.Worker) {
	all.held.Limit = quota.Amount{Entries: maxSnapshots, Bytes: w.Scale().Of(maxSnapshotBytes, leastSnapshotBytes)}
	all.making.Limit.Entries = maxMaking
}

// behind is how many segments behind its furthest a reader may ask for again.
func (all *snapshots) behind() uint64 { return uint64(all.held.Limit.Bytes / 4 / segmentSize) }

func (all *snapshots) add(snap *snapshot) {
	all.kept = append(all.kept, snap)
	all.held.Take(snap.owner, snap.bytes)
}

func (all *snapshots) remove(snap *snapshot) {
	snap.timer.Stop()
	if i := slices.Index(all.kept, snap); i >= 0 {
		all.kept = slices.Delete(all.kept, i, i+1)
		all.held.Release(snap.owner, snap.bytes)
	}
}

func (all *snapshots) resize(snap *snapshot, change int) {
	snap.bytes += change
	if snap.timer.Pending() {
		all.held.Add(snap.owner, quota.Amount{Bytes: change})
	}
}

// trim evicts from the owner that holds the most, and of its faces from the one that
// holds the most, so that one reader cannot spoil another's reading.
func (all *snapshots) trim() (evicted []*snapshot) {
	limit := all.held.Limit
	for used := all.held.Used(); used.Entries > limit.Entries || used.Bytes > limit.Bytes; used = all.held.Used() {
		weight := func(held quota.Amount) int { return held.Bytes + held.Entries*(limit.Bytes/limit.Entries) }
		byFace := map[face.ID]int{}
		for _, snap := range all.kept {
			byFace[snap.reader] += weight(quota.Amount{Entries: 1, Bytes: snap.bytes})
		}
		greed := func(snap *snapshot) []int {
			held := weight(all.held.Held(snap.owner.Group()))
			if snap.owner.Standing == quota.Manager && held <= limit.Bytes/2 {
				held = 0
			}
			return []int{held, byFace[snap.reader]}
		}
		victim := slices.MaxFunc(all.kept, func(a, b *snapshot) int { return slices.Compare(greed(a), greed(b)) })
		all.remove(victim)
		evicted = append(evicted, victim)
	}
	return evicted
}

func (all *snapshots) usage(w plane.Worker) table.Usage {
	all.setLimits(w)
	return table.UsageOf(&all.held)
}

// itemsPerStep is how many faces or strategy choices a listing takes while forwarding waits.
const itemsPerStep = 256

// EachFace shows a Source the open faces, in order and in steps.
func EachFace(run func(plane.Task), visit func(c plane.Exclusive, f *face.Face)) {
	var faces []*face.Face
	run(func(c plane.Exclusive) { faces = slices.Clone(c.Faces()) })
	for step := range slices.Chunk(faces, itemsPerStep) {
		run(func(c plane.Exclusive) {
			for _, f := range step {
				if f.Faults&face.Closed == 0 {
					visit(c, f)
				}
			}
		})
	}
}
