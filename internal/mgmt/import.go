package mgmt

import (
	"errors"
	"fmt"

	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// An import is all or nothing, whenever its client dies. Until fwd/commit the daemon
// only stores it, and forgets it if the face closes. From then on it needs no client.
//
//	fwd/stage   Count: the routes and faces staged so far; 0 begins anew. With a Uri it adds
//	            a face; otherwise a batch, whose faces are positions among those.
//	fwd/commit  With Count, as above, it begins the work. The reply's Count is how
//	            many routes are still to be added, 0 once all is done, and its Capacity how many faces are new.
//	            A refusal's Count is the position of the face that could not be opened.
type importer struct {
	server  *Server
	imports map[face.ID]*routeImport
}

type routeImport struct {
	remotes  []face.URI
	batches  *batchQueue
	staged   uint64      // routes and faces
	promised table.Limit // what the RIB keeps for the batches

	committed bool
	opening   bool         // the factory has yet to answer
	faces     []*face.Face // of the remotes so far
	created   []*face.Face
	promoted  []*face.Face // from on-demand
	applied   bool         // all routes are in the RIB
	finished  bool
	failure   *control.Response
}

const (
	maxImportFaces = 65536
	routesPerStep  = 400
	facesPerStep   = 16
)

func (s *Server) addImportModule(c plane.Exclusive) {
	m := &importer{server: s, imports: map[face.ID]*routeImport{}}
	s.AddCommand("fwd/stage", Command{Run: m.stage, Needs: []string{"Count"}, Takes: []string{"Uri"}})
	s.AddCommand("fwd/commit", Command{Run: m.commit, Takes: []string{"Count"}})
	c.Observe(m)
}

// FaceChanged implements plane.FaceObserver.
func (m *importer) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	if event == plane.FaceDestroyed {
		m.forget(c, f.ID)
	}
}

func (m *importer) forget(c plane.Exclusive, client face.ID) {
	if job := m.imports[client]; job != nil && !job.committed {
		job.release(c, job.promised)
	}
	delete(m.imports, client)
}

func (job *routeImport) release(c plane.Exclusive, part table.Limit) {
	c.RIB().Promise(table.Limit{Entries: -part.Entries, Bytes: -part.Bytes})
	job.promised.Entries -= part.Entries
	job.promised.Bytes -= part.Bytes
}

// open returns the import that a request continues, or refuses the request.
func (m *importer) open(c plane.Exclusive, r *Request) *routeImport {
	if *r.Count == 0 {
		m.forget(c, r.Face.ID)
		m.imports[r.Face.ID] = &routeImport{batches: new(batchQueue)}
	}
	job := m.imports[r.Face.ID]
	if job == nil || job.committed || job.staged != *r.Count {
		r.Refuse(c, control.StatusConflict, "part of the import was lost, so nothing has changed; run it again")
		return nil
	}
	return job
}

func (m *importer) stage(c plane.Exclusive, r *Request) {
	if r.Face.Faults&face.Closed != 0 { // while its signature was checked
		return
	}
	job := m.open(c, r)
	if job == nil {
		return
	}
	var err error
	if r.URI != "" {
		err = m.stageFace(r, job)
	} else {
		err = job.stageBatch(c, r.Interest.Parameters)
	}
	if err != nil {
		m.forget(c, r.Face.ID)
		r.refuseRoute(c, err)
		return
	}
	r.OK(c, control.Parameters{Count: &job.staged})
}

func (m *importer) stageFace(r *Request, job *routeImport) error {
	remote, err := face.ParseURI(r.URI)
	_, granted := m.server.access.Grant("faces", cert.SignedInterest(r.Interest))
	switch {
	case err != nil:
		return err
	case m.server.faces == nil || !r.Face.Privileged && !granted:
		return errors.New("an import opens faces, which this requester may not")
	case len(job.remotes) == maxImportFaces:
		return fmt.Errorf("an import cannot have more than %d faces", maxImportFaces)
	}
	job.remotes = append(job.remotes, remote)
	job.staged++
	return nil
}

// measure checks a batch, and returns the room that it needs: its routes' and its own.
func (job *routeImport) measure(c plane.Exclusive, batch []byte) (table.Limit, error) {
	size, name := table.Limit{Bytes: len(batch)}, c.HashKey().Hashed(nil)
	err := routefile.EachInBatch(batch, func(prefix ndn.Name, position, _ uint64) error {
		switch {
		case position >= uint64(len(job.remotes)):
			return errors.New("a route names a face that is not staged")
		case !name.Set(prefix):
			return ndn.ErrBadName
		case name.Len() > lookup.MaxDepth:
			return table.ErrPrefixTooLong
		}
		size.Entries++
		size.Bytes += table.RouteSize(prefix)
		return nil
	})
	return size, err
}

func (job *routeImport) stageBatch(c plane.Exclusive, batch []byte) error {
	size, err := job.measure(c, batch)
	switch {
	case err != nil:
		return err
	case size.Entries > c.RIB().RoomToLoad():
		return table.ErrRIBFull
	case !c.RIB().Fits(size):
		return table.ErrRouteMemory
	}
	c.RIB().Promise(size)
	job.promised.Entries += size.Entries
	job.promised.Bytes += size.Bytes
	job.batches.push(batch)
	job.staged += uint64(size.Entries)
	return nil
}

func (m *importer) commit(c plane.Exclusive, r *Request) {
	job := m.imports[r.Face.ID]
	if r.Count != nil {
		job = m.open(c, r)
		if job == nil {
			return
		}
		job.committed = true
		if step := func(c plane.Exclusive) bool { return m.step(c, job) }; step(c) {
			c.InSteps(step)
		}
	}
	switch {
	case job == nil || !job.committed:
		r.Refuse(c, control.StatusNotFound, "this face has committed no import")
	case job.finished && job.failure != nil:
		r.Reply(c, *job.failure)
	default:
		left := 0
		if !job.finished {
			left = max(job.promised.Entries, 1)
		}
		r.OK(c, control.Parameters{Count: new(uint64(left)), Capacity: new(uint64(len(job.created)))})
	}
}
