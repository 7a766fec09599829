package mgmt

import (
	"slices"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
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

// behind is how many segments behind its furthest a reader may ask for again, while there is room.
func (all *snapshots) behind() uint64 { return uint64(all.held.Limit.Bytes / 4 / segmentSize) }

func (all *snapshots) find(name ndn.Name) *snapshot {
	for _, snap := range all.kept {
		if snap.name.Equal(name) {
			return snap
		}
	}
	return nil
}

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

// expireLater removes a reading once it has gone unused for long enough.
func (all *snapshots) expireLater(c plane.Exclusive, snap *snapshot, used time.Duration) {
	snap.timer = c.After(snapshotLifetime, func(c plane.Exclusive) {
		if snap.finished() || snap.abandoned() || c.Now()-used >= longestPause {
			all.remove(snap)
			return
		}
		all.expireLater(c, snap, used)
	})
}

// forgetSent drops the segments that were sent and lie further behind than this.
func (all *snapshots) forgetSent(snap *snapshot, behind uint64) {
	for ; snap.first+behind < snap.furthest && snap.segments[0].sent; snap.first++ {
		all.resize(snap, -len(snap.segments[0].content))
		snap.segments[0] = keptSegment{}
		snap.segments = snap.segments[1:]
	}
}

func (all *snapshots) overLimit() bool {
	used, limit := all.held.Used(), all.held.Limit
	return used.Entries > limit.Entries || used.Bytes > limit.Bytes
}

// trim keeps to the limits. What has been sent goes before any reading does.
func (all *snapshots) trim() (evicted []*snapshot) {
	if all.overLimit() {
		for _, snap := range all.kept {
			all.forgetSent(snap, control.DatasetWindow)
		}
	}
	for all.overLimit() {
		victim := all.victim()
		all.remove(victim)
		evicted = append(evicted, victim)
	}
	return evicted
}

// victim is a reading that has had its use. Failing that, it is of the owner that holds the most,
// and of its faces the one that holds the most, so that one reader cannot spoil another's reading.
func (all *snapshots) victim() *snapshot {
	limit := all.held.Limit
	evenShare := limit.Bytes / limit.Entries
	for _, snap := range all.kept {
		if snap.abandoned() || snap.bytes > evenShare && snap.finished() {
			return snap
		}
	}
	weight := func(held quota.Amount) int { return held.Bytes + held.Entries*evenShare }
	byFace := map[*face.Face]int{}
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
	return slices.MaxFunc(all.kept, func(a, b *snapshot) int { return slices.Compare(greed(a), greed(b)) })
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
