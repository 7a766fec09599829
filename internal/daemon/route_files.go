package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc64"
	"maps"
	"os"
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// routeFiles is one reading of the route files. It keeps none of their routes: each
// route in the RIB is marked with the reading that loaded it, and a reload removes
// those that still have an earlier mark. So files of any size reload in fixed memory.
type routeFiles struct {
	paths  []string
	faces  map[string]*face.Face // by URI
	size   table.Limit           // of all lines
	digest uint64                // of all lines
	number int                   // of the reading
	filed  int                   // how many marked routes the RIB had afterwards
	kept   bool                  // the files cannot be read again, so their routes stay
}

const (
	fileBatchSize    = 12 << 10 // about 300 routes
	fileProgressTime = time.Second
)

// uses reports whether any of the routes goes to a face.
func (r *routeFiles) uses(f *face.Face) bool {
	return slices.Contains(slices.Collect(maps.Values(r.faces)), f)
}

// read gives the files' routes to take, in batches.
func (r *routeFiles) read(open faceOpener, take func(path string, batch []byte) error) error {
	r.size, r.digest, r.faces = table.Limit{}, 0, map[string]*face.Face{}
	for _, path := range r.paths {
		if err := r.readFile(path, open, take); err != nil {
			return err
		}
	}
	return nil
}

func (r *routeFiles) readFile(path string, open faceOpener, take func(path string, batch []byte) error) error {
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("cannot read routes: %w", err)
	}
	defer file.Close()
	var faces []face.ID
	var batch []byte
	flush := func() error {
		r.digest = crc64.Update(r.digest, crc64.MakeTable(crc64.ECMA), batch)
		err := take(path, batch)
		batch = batch[:0]
		return err
	}
	err = routefile.Read(path, file, func(_ int, route routefile.Route) error {
		if route.Face == len(faces) {
			f, err := open(route.URI)
			if err != nil {
				return err
			}
			r.faces[route.URI], faces = f, append(faces, f.ID)
		}
		r.size.Entries++
		r.size.Bytes += table.RouteSize(route.Prefix)
		batch = routefile.AppendToBatch(batch, route.Prefix, uint64(faces[route.Face]), route.Cost)
		if len(batch) < fileBatchSize {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	if err := flush(); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// loadFiles adds the files' routes under their reading's mark. Refused says what a route that finds no room means.
func (d *Daemon) loadFiles(r *routeFiles, open faceOpener, refused func(error) error) error {
	start := time.Now()
	reported := start
	err := r.read(open, func(path string, batch []byte) (err error) {
		d.exclusive(func(c plane.Exclusive) {
			name := c.HashKey().Hashed(nil)
			err = routefile.EachInBatch(batch, func(prefix ndn.Name, id, cost uint64) error {
				route := mgmt.StaticRoute(face.ID(id), cost)
				route.Flags |= table.FileMark(r.number)
				if c.Face(route.Face) == nil { // its routes would have ended with it
					return nil
				}
				name.Set(prefix)
				return refused(c.RIB().Load(name, route))
			})
			r.filed = c.RIB().Filed()
		})
		if time.Since(reported) >= fileProgressTime {
			reported = time.Now()
			d.Log.Info("loading routes", zap.String("file", path), zap.Int("routes", r.size.Entries))
		}
		return cmp.Or(err, d.ctx.Err())
	})
	if err == nil && len(r.paths) > 0 {
		d.Log.Info("loaded routes", zap.Strings("files", r.paths), zap.Int("routes", r.size.Entries), zap.Int("faces", len(r.faces)),
			zap.Duration("took", time.Since(start).Round(time.Millisecond)))
	}
	return err
}

// loadRouteFiles loads as it reads. A mistake stops the start, so no packet meets a half-loaded table.
func (d *Daemon) loadRouteFiles() (routeFiles, error) {
	files := routeFiles{paths: d.config.RouteFiles}
	err := d.loadFiles(&files, d.openConfigured, func(err error) error { return err })
	return files, err
}

// checkRouteFiles reads the files for a reload, and opens their faces. It changes no route.
func (d *Daemon) checkRouteFiles(next *config.Config, old *routeFiles, open faceOpener) (routeFiles, error) {
	paths := next.RouteFiles
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() || info.IsDir() {
			continue
		}
		if !slices.Equal(paths, old.paths) {
			return routeFiles{}, fmt.Errorf("%s is not a regular file, so it can be read only at the start", path)
		}
		files := *old
		files.kept = true
		return files, nil
	}
	files := routeFiles{paths: paths, number: old.number}
	err := files.read(open, func(string, []byte) error { return d.ctx.Err() })
	if err == nil && next.RouteBytes > 0 && files.size.Bytes > next.RouteBytes {
		err = table.ErrRouteMemory
	}
	return files, err
}

// applyRouteFiles adds before it removes, so that a prefix that moves is never without a route.
func (d *Daemon) applyRouteFiles(files, old *routeFiles) error {
	d.exclusive(func(c plane.Exclusive) { files.filed = c.RIB().Filed() })
	if files.kept || files.digest == old.digest && files.filed == old.filed {
		return nil
	}
	files.number++
	known, refusal := files.faces, error(nil)
	open := func(uri string) (*face.Face, error) {
		if f := known[uri]; f != nil {
			return f, nil
		}
		return d.openConfigured(uri) // the file has changed since it was checked
	}
	note := func(err error) error {
		refusal = cmp.Or(refusal, err)
		return nil
	}
	err := d.loadFiles(files, open, note)
	if err == nil {
		d.removeUnmarked(files)
	}
	if err == nil && refusal != nil { // there may be room now
		refusal = nil
		err = d.loadFiles(files, open, note)
	}
	if err = errors.Join(err, refusal); err != nil {
		files.digest = 0
		return fmt.Errorf("the route files were only partly applied: %w", err)
	}
	return nil
}

func (d *Daemon) removeUnmarked(files *routeFiles) {
	stale := func(route table.Route) bool { return route.Flags.FiledByOther(files.number) }
	var cursor lookup.Cursor
	for done := false; !done && d.ctx.Err() == nil; {
		d.exclusive(func(c plane.Exclusive) {
			done = c.RIB().RemoveIf(&cursor, stale)
			files.filed = c.RIB().Filed()
		})
	}
}

// removeListed removes a route that has left the key routes, unless a route file has it too.
func removeListed(c plane.Exclusive, prefix ndn.Name, to face.ID) {
	origin := mgmt.StaticRoute(to, 0).Origin
	if route := c.RIB().Registration(prefix, to, origin); route != nil && route.Flags&table.FromFile == 0 {
		c.RIB().Remove(prefix, to, origin)
	}
}
