package daemon

import (
	"cmp"
	"fmt"
	"os"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/plane"
)

func (d *Daemon) openNeighbors() (err error) {
	d.configured.neighbors, err = d.openNeighborsOf(d.config)
	if err == nil {
		d.applyNeighbors(d.config, d.configured.neighbors)
	}
	return err
}

func (d *Daemon) loadRoutes() error {
	for i, route := range d.config.Routes {
		f, err := d.openConfigured(route.Via)
		if err == nil {
			d.exclusive(func(c plane.Exclusive) {
				err = c.RIB().Register(route.Prefix, mgmt.StaticRoute(f.ID, route.Cost), clock.Never, nil)
			})
		}
		if err != nil {
			return d.config.Source.Errorf(fmt.Sprint("routes.", i), "%w", err)
		}
		d.configured.listed = routefile.AppendToBatch(d.configured.listed, route.Prefix, uint64(f.ID), route.Cost)
	}
	d.configured.filesStamp = stampFiles(d.config.RouteFiles)
	for _, path := range d.config.RouteFiles {
		if err := d.loadRouteFile(path); err != nil {
			return err
		}
	}
	return nil
}

const (
	batchSize     = 16 << 10
	progressEvery = time.Second
)

// loadRouteFile loads as it reads. A mistake stops the start, so no packet meets a half-loaded table.
func (d *Daemon) loadRouteFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("cannot read routes: %w", err)
	}
	defer file.Close()
	var faces []face.ID
	var batch []byte
	count, start := 0, time.Now()
	reported := start
	flush := func() (err error) {
		d.exclusive(func(c plane.Exclusive) { err = mgmt.LoadBatch(c, batch) })
		d.configured.rememberFiled(batch)
		batch = batch[:0]
		if time.Since(reported) >= progressEvery {
			reported = time.Now()
			d.Log.Info("loading routes", zap.String("file", path), zap.Int("routes", count))
		}
		return cmp.Or(err, d.ctx.Err())
	}
	err = routefile.Read(path, file, func(_ int, route routefile.Route) error {
		if route.Face == len(faces) {
			f, err := d.openConfigured(route.URI)
			if err != nil {
				return err
			}
			faces = append(faces, f.ID)
		}
		count++
		batch = routefile.AppendToBatch(batch, route.Prefix, uint64(faces[route.Face]), route.Cost)
		if len(batch) < batchSize {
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
	d.Log.Info("loaded routes", zap.String("file", path), zap.Int("routes", count), zap.Int("faces", len(faces)),
		zap.Duration("took", time.Since(start).Round(time.Millisecond)))
	return nil
}
