package mgmt

import (
	"fmt"
	"slices"

	"go.uber.org/zap"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// step takes a committed import further: first its faces, and once all are open, its routes.
func (m *importer) step(c plane.Exclusive, job *routeImport) (more bool) {
	for range facesPerStep {
		if job.opening || job.failure != nil || len(job.faces) == len(job.remotes) {
			break
		}
		m.openFace(c, job)
	}
	switch {
	case len(job.faces) == len(job.remotes):
		m.addRoutes(c, job)
	case job.failure != nil:
		job.undo(c)
	}
	return !job.finished && !job.applied
}

func (m *importer) openFace(c plane.Exclusive, job *routeImport) {
	options := m.server.faces.DefaultOptions()
	options.Persistency = face.Permanent
	job.opening = true
	m.server.faces.CreateFace(c, job.remotes[len(job.faces)], options, func(_ plane.Exclusive, f *face.Face, existed bool, err error) {
		job.opening = false
		if err != nil {
			position := uint64(len(job.faces))
			job.failure = &control.Response{Code: control.StatusNotAcceptable, Text: err.Error(), Body: &control.Parameters{Count: &position}}
			return
		}
		job.faces = append(job.faces, f)
		if !existed {
			job.created = append(job.created, f)
		}
	})
}

func (job *routeImport) undo(c plane.Exclusive) {
	rest := max(len(job.created)-facesPerStep, 0)
	for _, f := range job.created[rest:] {
		c.CloseFace(f)
	}
	job.created = job.created[:rest]
	if rest == 0 {
		job.release(c, job.promised)
		job.batches, job.finished = nil, true
	}
}

func (m *importer) addRoutes(c plane.Exclusive, job *routeImport) {
	name := c.HashKey().Hashed(nil)
	for added := 0; added < routesPerStep && !job.batches.empty(); {
		batch := job.batches.pop()
		job.release(c, table.Limit{Bytes: len(batch)})
		_ = routefile.EachInBatch(batch, func(prefix ndn.Name, position, cost uint64) error { // it was checked
			added++
			job.release(c, table.Limit{Entries: 1, Bytes: table.RouteSize(prefix)})
			name.Set(prefix)
			m.addRoute(c, job, name, job.faces[position], cost)
			return nil
		})
	}
	if job.batches.empty() {
		job.batches, job.applied = nil, true
		m.keep(c, job)
	}
}

// keep finishes an import once the driver has saved it, if it saves such things.
func (m *importer) keep(c plane.Exclusive, job *routeImport) {
	finish := func(c plane.Exclusive, err error) {
		job.finished = true
		if err != nil && job.failure == nil {
			job.failure = &control.Response{Code: control.StatusInternal, Text: "the routes were added, but will not outlast a restart: " + err.Error()}
		}
		if job.failure != nil {
			c.Log().Error("an import is incomplete", zap.String("why", job.failure.Text))
		}
	}
	m.server.keepImport(c, slices.Concat(job.created, job.promoted), finish)
}

func (m *importer) addRoute(c plane.Exclusive, job *routeImport, prefix *ndn.HashedName, to *face.Face, cost uint64) {
	var err error
	if to.Faults&face.Closed != 0 {
		err = fmt.Errorf("the face %s closed meanwhile, and its routes with it", to.RemoteURI)
	} else {
		route := StaticRoute(to.ID, cost)
		route.Flags |= table.Imported
		err = c.RIB().Load(prefix, route)
	}
	if err != nil && job.failure == nil {
		job.failure = &control.Response{Code: control.StatusUnavailable, Text: err.Error()}
	}
	// The routes would go with an idle on-demand face. A connection that the peer made cannot be kept.
	if to.Persistency == face.OnDemand && m.server.faces.AllowsPersistency(to, face.Permanent) {
		to.Persistency = face.Permanent
		job.promoted = append(job.promoted, to)
		to.Owner = to.Owner.As(max(to.Owner.Standing, quota.Neighbor))
	}
}
