package daemon

import (
	"fmt"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// openNeighborsOf opens the face of each of a configuration's neighbours. Call it on no worker.
func (d *Daemon) openNeighborsOf(cfg *config.Config) (faces []*face.Face, err error) {
	for i, n := range cfg.NeighborList() {
		f, err := d.openConfigured(n.URI)
		if err != nil {
			return faces, cfg.Source.Errorf(fmt.Sprint("neighbors.", i), "%w", err)
		}
		faces = append(faces, f)
	}
	return faces, nil
}

// applyNeighbors gives the faces that openNeighborsOf returned their settings.
func (d *Daemon) applyNeighbors(cfg *config.Config, faces []*face.Face) {
	d.exclusive(func(plane.Exclusive) {
		for i, n := range cfg.NeighborList() {
			n.Apply(&faces[i].Options)
		}
	})
}
