package metrics

import (
	"strconv"

	"ndnfwd/internal/face"
	"ndnfwd/internal/forward"
	"ndnfwd/internal/plane"
)

// Faces is a reading of the faces' counters. Taking it is quick; making series of it, which is not, needs no lock.
type Faces struct {
	up, down int
	readings []faceReading
}

type faceReading struct {
	id            face.ID
	remote, local string
	up            bool
	totals        face.Counters
}

// ReadFaces reads at most limit faces: configured ones first, then the oldest on-demand ones.
func ReadFaces(faces []*face.Face, limit int) *Faces {
	all := &Faces{readings: make([]faceReading, 0, max(min(limit, len(faces)), 0))}
	for _, onDemand := range []bool{false, true} {
		for _, f := range faces {
			if (f.Persistency == face.OnDemand) != onDemand {
				continue
			}
			if !f.Up() {
				all.down++
			}
			if len(all.readings) < limit {
				all.readings = append(all.readings, faceReading{f.ID, f.RemoteURI, f.LocalURI, f.Up(), f.Totals()})
			}
		}
	}
	all.up = len(faces) - all.down
	return all
}

// AddTo adds the faces' series. A closed face's series end with it.
func (all *Faces) AddTo(r *plane.Report) {
	for i := range all.readings {
		all.readings[i].addTo(r)
	}
	r.Add("faces", "Open faces.", float64(all.up), "state", "up")
	r.Add("faces", "Open faces.", float64(all.down), "state", "down")
}

func (f *faceReading) addTo(r *plane.Report) {
	labels := []string{"face", strconv.FormatUint(uint64(f.id), 10), "remote", f.remote, "local", f.local}
	up := 0.0
	if f.up {
		up = 1
	}
	forward.ReportTraffic(r, "face_", "a face", &f.totals, labels...)
	r.Add("face_drops_total", "Packets from or for a face that were dropped or refused.", float64(f.totals.Drops), labels...)
	r.Add("face_up", "Whether a face can send.", up, labels...)
}
