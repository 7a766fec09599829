package mgmt

import (
	"encoding/json"
	"slices"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Dataset starts one reading of a dataset; arguments are the name's components after the verb.
type Dataset func(arguments ndn.Name) (Source, error)

// Source gives a dataset's content a part at a time, so that one of any size
// takes bounded memory. It runs as a plane.Job does.
type Source func(run func(plane.Task)) (part []byte, last bool)

// Snapshot makes a Dataset, without arguments, of content that is quick to gather.
func Snapshot(gather func(c plane.Control) []byte) Dataset {
	return func(ndn.Name) (Source, error) { return once(gather), nil }
}

func once(gather func(c plane.Control) []byte) Source {
	return func(run func(plane.Task)) (content []byte, last bool) {
		run(func(c plane.Control) { content = gather(c) })
		return content, true
	}
}

// JSON makes a Dataset of a value, which is encoded after gather has returned and must not change.
func JSON(gather func(c plane.Control, arguments ndn.Name) any) Dataset {
	return func(arguments ndn.Name) (Source, error) {
		return func(run func(plane.Task)) ([]byte, bool) {
			var value any
			run(func(c plane.Control) { value = gather(c, arguments) })
			content, _ := json.Marshal(value) // a value that cannot be encoded gives an empty dataset
			return content, true
		}, nil
	}
}

const (
	segmentSize = 7500
	// maxDatasetName leaves room in a packet for a segment.
	maxDatasetName = 1100
	// A reader may ask this many segments behind or ahead of its furthest.
	segmentWindow    = 1024
	snapshotLifetime = 10 * time.Second // after its last use
	maxSnapshots     = 256
	maxJobsOfFace    = 32
	maxSnapshotBytes = 32 << 20
)

// snapshot is one reading of a dataset.
type snapshot struct {
	name      ndn.Name // with the version
	owner     face.ID
	source    Source // nil once it has given all
	producing bool
	content   []byte // from segment first
	first     uint64
	wanted    []uint64 // segments that are not ready yet
	timer     *plane.Timer
}

type snapshots struct {
	kept    []*snapshot // least recently used first
	version uint64
	jobs    map[face.ID]int // parts being made, by the face that asked
}

func (s *Server) serveDataset(c plane.Control, dataset Dataset, r *Request) {
	name := r.Interest.Name
	segment, segmented := name.At(-1).Number(ndn.TypeSegment)
	if segmented {
		name = name.Prefix(-1)
	}
	if _, versioned := name.At(-1).Number(ndn.TypeVersion); versioned || segmented {
		if i := slices.IndexFunc(s.snapshots.kept, func(kept *snapshot) bool { return kept.name.Equal(name) }); i >= 0 {
			s.want(c, s.snapshots.kept[i], segment)
		} else {
			s.refuseDataset(c, r, control.StatusNotFound, "this reading of the dataset has expired; ask again")
		}
		return
	}
	if len(name) > maxDatasetName {
		s.refuseDataset(c, r, control.StatusNameTooLong, "the name is too long")
		return
	}
	if s.snapshots.jobs[r.Face.ID] >= maxJobsOfFace {
		s.refuseDataset(c, r, control.StatusUnavailable, "this face is reading too many datasets at once")
		return
	}
	source, err := dataset(name[len(name.Prefix(4)):])
	if err != nil {
		s.refuseDataset(c, r, control.StatusMalformed, err.Error())
		return
	}
	s.snapshots.version = max(s.snapshots.version+1, uint64(c.Wall().UnixMilli()))
	fresh := &snapshot{name: name.Append(ndn.Number(ndn.TypeVersion, s.snapshots.version)), owner: r.Face.ID, source: source}
	s.want(c, fresh, 0)
}

func (s *Server) refuseDataset(c plane.Control, r *Request, code uint64, text string) {
	response := control.Response{Code: code, Text: text}
	s.put(c, ndn.Data{Name: r.Interest.Name, ContentType: ndn.ContentNack, Content: response.Encode()})
}

func (s *Server) want(c plane.Control, snap *snapshot, segment uint64) {
	all := &s.snapshots
	all.remove(snap)
	all.kept = append(all.kept, snap)
	snap.timer = c.After(snapshotLifetime, func(plane.Control) { all.remove(snap) })
	ready := snap.first + uint64(len(snap.content)/segmentSize)
	if segment >= snap.first && segment < ready+segmentWindow && !slices.Contains(snap.wanted, segment) {
		snap.wanted = append(snap.wanted, segment)
	}
	s.advance(c, snap)
}

// advance sends the wanted segments that are ready, and has more content made for the rest.
func (s *Server) advance(c plane.Control, snap *snapshot) {
	// Until the source has ended, the last bytes stay back: they may be the final segment.
	last := snap.first + uint64(max(len(snap.content)-1, 0)/segmentSize)
	furthest := snap.first
	snap.wanted = slices.DeleteFunc(snap.wanted, func(segment uint64) bool {
		if segment >= last && snap.source != nil {
			return false
		}
		if segment <= last {
			s.putSegment(c, snap, segment, last)
			furthest = max(furthest, segment)
		}
		return true
	})
	if behind := furthest - snap.first; behind > segmentWindow {
		snap.content = snap.content[(behind-segmentWindow)*segmentSize:]
		snap.first = furthest - segmentWindow
	}
	s.snapshots.trim()

	if source := snap.source; len(snap.wanted) > 0 && !snap.producing && snap.timer.Pending() {
		snap.producing = c.Background(func(run func(plane.Task)) {
			part, ended := source(run)
			run(func(c plane.Control) {
				s.snapshots.countJob(snap.owner, -1)
				if snap.producing, snap.content = false, append(snap.content, part...); ended {
					snap.source = nil
				}
				s.advance(c, snap)
			})
		})
		if snap.producing {
			s.snapshots.countJob(snap.owner, 1)
		}
	}
}

func (all *snapshots) countJob(owner face.ID, change int) {
	if all.jobs == nil {
		all.jobs = map[face.ID]int{}
	}
	if all.jobs[owner] += change; all.jobs[owner] == 0 {
		delete(all.jobs, owner)
	}
}

func (s *Server) putSegment(c plane.Control, snap *snapshot, segment, last uint64) {
	content := snap.content[(segment-snap.first)*segmentSize:]
	data := ndn.Data{Name: snap.name.Append(ndn.Number(ndn.TypeSegment, segment)), Content: content[:min(len(content), segmentSize)]}
	if snap.source == nil {
		data.FinalBlockID = ndn.Name{}.Append(ndn.Number(ndn.TypeSegment, last))
	}
	s.put(c, data)
}

func (all *snapshots) remove(snap *snapshot) {
	snap.timer.Stop()
	all.kept = slices.DeleteFunc(all.kept, func(kept *snapshot) bool { return kept == snap })
}

// trim evicts from the face that holds the most, so that one reader cannot spoil another's reading.
func (all *snapshots) trim() {
	for usage := all.usage(); usage.Entries > maxSnapshots || usage.Bytes > maxSnapshotBytes; usage = all.usage() {
		held, greediest := map[face.ID]int{}, face.ID(0)
		for _, snap := range all.kept {
			if held[snap.owner] += len(snap.content) + maxSnapshotBytes/maxSnapshots; held[snap.owner] > held[greediest] {
				greediest = snap.owner
			}
		}
		all.remove(all.kept[slices.IndexFunc(all.kept, func(snap *snapshot) bool { return snap.owner == greediest })])
	}
}

func (all *snapshots) usage() table.Usage {
	usage := table.Usage{Entries: len(all.kept), Limit: table.Limit{Entries: maxSnapshots, Bytes: maxSnapshotBytes}}
	for _, snap := range all.kept {
		usage.Bytes += len(snap.content)
	}
	return usage
}
