package mgmt

import (
	"encoding/json"
	"slices"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// Dataset starts one reading of a dataset; arguments are the name's components after the verb.
type Dataset func(arguments ndn.Name) (Source, error)

// Source gives a dataset's content a part at a time, so that one of any size
// takes bounded memory. It runs as a plane.Job does.
type Source func(run func(plane.Task)) (part []byte, last bool)

// Snapshot makes a Dataset, without arguments, of content that is quick to gather.
func Snapshot(gather func(c plane.Exclusive) []byte) Dataset {
	return func(ndn.Name) (Source, error) { return once(gather), nil }
}

func once(gather func(c plane.Exclusive) []byte) Source {
	return func(run func(plane.Task)) (content []byte, last bool) {
		run(func(c plane.Exclusive) { content = gather(c) })
		return content, true
	}
}

// JSON makes a Dataset of a value, which is encoded after gather has returned and must not change.
func JSON(gather func(c plane.Exclusive, arguments ndn.Name) any) Dataset {
	return func(arguments ndn.Name) (Source, error) {
		return func(run func(plane.Task)) ([]byte, bool) {
			var value any
			run(func(c plane.Exclusive) { value = gather(c, arguments) })
			content, _ := json.Marshal(value) // a value that cannot be encoded gives an empty dataset
			return content, true
		}, nil
	}
}

const (
	segmentSize = 7500
	// maxDatasetName leaves room in a packet for a segment.
	maxDatasetName = 1100
	// A reader may ask this many segments ahead of those made.
	segmentWindow   = 1024
	segmentsPerStep = 16
	// A reading is kept this long after its last use, or longestPause if its reader has yet to finish.
	snapshotLifetime = 10 * time.Second
	longestPause     = 10 * time.Minute
)

// snapshot is one reading of a dataset.
type snapshot struct {
	name      ndn.Name // with the version
	owner     quota.Owner
	reader    *face.Face
	source    Source // nil once it has given all
	producing bool
	sending   bool          // steps are sending the wanted segments that are ready
	segments  []keptSegment // from number first
	rest      []byte        // what follows them so far
	bytes     int           // of both
	first     uint64
	furthest  uint64   // the highest segment that was sent
	wanted    []uint64 // segments that are not ready yet
	timer     *plane.Timer
}

type keptSegment struct {
	content []byte
	sent    bool
}

// end is the number after that of the last segment made so far.
func (snap *snapshot) end() uint64 { return snap.first + uint64(len(snap.segments)) }

// finished reports whether every segment has been sent.
func (snap *snapshot) finished() bool {
	return snap.source == nil && !slices.ContainsFunc(snap.segments, func(kept keptSegment) bool { return !kept.sent })
}

func (snap *snapshot) abandoned() bool { return snap.reader.Faults&face.Closed != 0 }

func (s *Server) serveDataset(c plane.Exclusive, dataset Dataset, r *Request) {
	s.snapshots.setLimits(c)
	name := r.Interest.Name
	segment, segmented := name.At(-1).Number(ndn.TypeSegment)
	if segmented {
		name = name.Prefix(-1)
	}
	if _, versioned := name.At(-1).Number(ndn.TypeVersion); versioned || segmented {
		if snap := s.snapshots.find(name); snap != nil && segment >= snap.first {
			s.want(c, r, snap, segment)
		} else {
			s.refuseDataset(c, r, control.StatusNotFound, "this reading of the dataset has expired; ask again")
		}
		return
	}
	if len(name) > maxDatasetName {
		s.refuseDataset(c, r, control.StatusNameTooLong, "the name is too long")
		return
	}
	source, err := dataset(name[len(name.Prefix(4)):])
	if err != nil {
		s.refuseDataset(c, r, control.StatusMalformed, err.Error())
		return
	}
	s.snapshots.version = max(s.snapshots.version+1, uint64(c.Wall().UnixMilli()))
	fresh := &snapshot{name: name.Append(ndn.Number(ndn.TypeVersion, s.snapshots.version)), owner: r.Face.Owner, reader: r.Face, source: source}
	s.want(c, r, fresh, 0)
}

func (s *Server) refuseDataset(c plane.Exclusive, r *Request, code uint64, text string) {
	response := control.Response{Code: code, Text: text}
	s.put(c, ndn.Data{Name: r.Interest.Name, ContentType: ndn.ContentNack, Content: response.Encode()})
}

func (s *Server) refuseSegment(c plane.Exclusive, snap *snapshot, segment uint64) {
	response := control.Response{Code: control.StatusUnavailable, Text: "too many datasets are being read at once; ask again"}
	s.put(c, ndn.Data{Name: snap.name.Append(ndn.Number(ndn.TypeSegment, segment)), ContentType: ndn.ContentNack, Content: response.Encode()})
}

func (s *Server) want(c plane.Exclusive, r *Request, snap *snapshot, segment uint64) {
	all := &s.snapshots
	all.remove(snap)
	// Readers that asked together share a reading. The better one must not lose it with the other.
	if r.Face.Owner.Standing > snap.owner.Standing || snap.abandoned() {
		snap.owner, snap.reader = r.Face.Owner, r.Face
	}
	all.add(snap)
	all.expireLater(c, snap, c.Now())
	if segment < snap.end()+segmentWindow && !slices.Contains(snap.wanted, segment) {
		snap.wanted = append(snap.wanted, segment)
	}
	s.advance(c, snap)
}

// advance sends the wanted segments that are ready, and has more made for the rest.
func (s *Server) advance(c plane.Exclusive, snap *snapshot) {
	if !snap.sending && s.sendSome(c, snap) {
		snap.sending = true
		c.InSteps(func(c plane.Exclusive) bool {
			snap.sending = s.sendSome(c, snap)
			return snap.sending
		})
	}
}

// sendSome is one step of advance, and reports whether more segments are both wanted and ready.
func (s *Server) sendSome(c plane.Exclusive, snap *snapshot) (more bool) {
	sent := 0
	snap.wanted = slices.DeleteFunc(snap.wanted, func(segment uint64) bool {
		switch {
		case segment < snap.first:
			return true
		case segment >= snap.end():
			return snap.source == nil
		case sent == segmentsPerStep:
			more = true
			return false
		}
		s.putSegment(c, snap, segment)
		sent++
		return true
	})
	s.snapshots.forgetSent(snap, s.snapshots.behind())
	for _, evicted := range s.snapshots.trim() {
		for _, segment := range evicted.wanted {
			s.refuseSegment(c, evicted, segment)
		}
		evicted.wanted = nil
	}
	s.startParts(c)
	return more
}

// startParts has a part made for each reading that waits for one, as far as its owner's share goes.
func (s *Server) startParts(c plane.Exclusive) {
	making, byReader := &s.snapshots.making, map[*face.Face]int{}
	for _, snap := range s.snapshots.kept {
		if snap.producing {
			byReader[snap.reader]++
		}
	}
	for _, snap := range s.snapshots.kept {
		waits := slices.ContainsFunc(snap.wanted, func(segment uint64) bool { return segment >= snap.end() })
		if !waits || snap.source == nil || snap.producing || byReader[snap.reader] >= maxMakingForFace || !making.Admits(snap.owner, 0) {
			continue
		}
		snap.producing = c.Background(s.produce(snap))
		if snap.producing {
			byReader[snap.reader]++
			making.Take(snap.owner, 0)
		}
	}
}

// produce returns the job that adds a part. It does the cutting, which would hold up forwarding.
func (s *Server) produce(snap *snapshot) plane.Job {
	source, rest, payer := snap.source, snap.rest, snap.owner
	return func(run func(plane.Task)) {
		part, ended := source(run)
		// Until the source has ended, the last bytes stay back: they may be the final segment.
		var segments []keptSegment
		joined := min(segmentSize-len(rest), len(part))
		rest = slices.Concat(rest, part[:joined])
		for later := range slices.Chunk(part[joined:], segmentSize) {
			segments, rest = append(segments, keptSegment{content: rest}), later
		}
		run(func(c plane.Exclusive) {
			s.snapshots.making.Release(payer, 0)
			snap.segments, snap.rest, snap.producing = append(snap.segments, segments...), rest, false
			s.snapshots.resize(snap, len(part))
			if ended {
				snap.segments, snap.rest, snap.source = append(snap.segments, keptSegment{content: rest}), nil, nil
			}
			s.advance(c, snap)
		})
	}
}

func (s *Server) putSegment(c plane.Exclusive, snap *snapshot, segment uint64) {
	kept := &snap.segments[segment-snap.first]
	kept.sent = true
	snap.furthest = max(snap.furthest, segment)
	data := ndn.Data{Name: snap.name.Append(ndn.Number(ndn.TypeSegment, segment)), Content: kept.content}
	if snap.source == nil {
		data.FinalBlockID = ndn.Name{}.Append(ndn.Number(ndn.TypeSegment, snap.end()-1))
	}
	s.put(c, data)
}
