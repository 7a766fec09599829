package metrics

import (
	"strconv"

	"ndnfwd/internal/face"
	"ndnfwd/internal/forward"
	"ndnfwd/internal/plane"
)

// ReportFaces adds series for at most limit faces: configured ones first, then
// the oldest on-demand ones. A closed face's series end with it.
func ReportFaces(r *plane.Report, faces []*face.Face, limit int) {
	down := 0
	for _, onDemand := range []bool{false, true} {
		for _, f := range faces {
			if (f.Persistency == face.OnDemand) != onDemand {
				continue
			}
			if !f.Up() {
				down++
			}
			limit--
			if limit >= 0 {
				reportFace(r, f)
			}
		}
	}
	r.Add("faces", "Open faces.", float64(len(faces)-down), "state", "up")
	r.Add("faces", "Open faces.", float64(down), "state", "down")
}

func reportFace(r *plane.Report, f *face.Face) {
	labels := []string{"face", strconv.FormatUint(uint64(f.ID), 10), "remote", f.RemoteURI, "local", f.LocalURI}
	totals, up := f.Totals(), 0.0
	if f.Up() {
		up = 1
	}
	forward.ReportTraffic(r, "face_", "a face", &totals, labels...)
	r.Add("face_drops_total", "Packets from or for a face that were dropped or refused.", float64(totals.Drops), labels...)
	r.Add("face_up", "Whether a face can send.", up, labels...)
}
