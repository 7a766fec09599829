package daemon

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// maxRemembered bounds the copy of the route files that is kept to tell what a
// reload removes. Larger files change only by a restart.
const maxRemembered = 8 << 20

// configured is the faces and routes that the configuration asked for, as opposed to management.
type configured struct {
	neighbors     []*face.Face
	listed, filed []byte // batches: of the key routes, and of route files
	filesTooLarge bool
	filesStamp    string
}

func (c *configured) rememberFiled(batch []byte) {
	c.filesTooLarge = c.filesTooLarge || len(c.filed)+len(batch) > maxRemembered
	if c.filesTooLarge {
		c.filed = nil
	} else {
		c.filed = append(c.filed, batch...)
	}
}

// stampFiles returns text that changes when any of the files does.
func stampFiles(paths []string) (stamp string) {
	for _, path := range paths {
		stamp += path
		if info, err := os.Stat(path); err == nil {
			stamp += fmt.Sprintln(info.Size(), info.ModTime().UnixNano())
		}
	}
	return stamp
}

type routeKey struct {
	prefix string
	face   face.ID
}

type plannedRoute struct {
	routeKey
	cost   uint64
	listed bool
}

// routes returns the routes in the order in which they take effect, and the set of them.
func (c *configured) routes() (list []plannedRoute, set map[routeKey]bool) {
	set = map[routeKey]bool{}
	for i, batch := range [][]byte{c.listed, c.filed} {
		_ = routefile.EachInBatch(batch, func(prefix ndn.Name, id, cost uint64) error {
			key := routeKey{string(prefix), face.ID(id)}
			list, set[key] = append(list, plannedRoute{key, cost, i == 0}), true
			return nil
		})
	}
	return list, set
}

// routePlan takes the RIB from one configuration to the next.
type routePlan struct {
	configured
	add, remove  []plannedRoute
	filesSkipped bool
}

// planRoutes reads the routes and opens their faces. After an error, the faces are as they were.
func (d *Daemon) planRoutes(next *config.Config) (*routePlan, error) {
	existing, opened, room := map[*face.Face]face.Persistency{}, map[string]*face.Face{}, 0
	d.exclusive(func(c plane.Exclusive) {
		for _, f := range c.Faces() {
			existing[f] = f.Persistency
		}
		room = c.RIB().Room() + next.Tables.RIB.Routes - d.config.Tables.RIB.Routes
	})
	plan, err := d.readRoutes(next, func(uri string) (f *face.Face, err error) {
		f = opened[uri]
		if f == nil {
			f, err = d.openConfigured(uri)
			if err == nil {
				opened[uri] = f
			}
		}
		return f, err
	})
	if err == nil {
		if growth := plan.compare(&d.configured); growth > max(room, 0) {
			err = next.Source.Errorf("tables.rib.routes", "there is no room for %d more routes; raise the limit", growth)
		}
	}
	if err != nil {
		d.exclusive(func(c plane.Exclusive) {
			for _, f := range opened {
				if persistency, existed := existing[f]; existed {
					f.Persistency = persistency
				} else {
					c.CloseFace(f)
				}
			}
		})
	}
	return plan, err
}

// compare fills in the routes to add and to remove, and returns how many are new.
func (p *routePlan) compare(old *configured) (growth int) {
	before, had := old.routes()
	after, has := p.routes()
	p.add, p.remove = after, slices.DeleteFunc(before, func(r plannedRoute) bool { return has[r.routeKey] })
	return len(has) - len(had)
}

type faceOpener func(uri string) (*face.Face, error)

var errFilesTooLarge = errors.New("the route files are too large to reload")

func (d *Daemon) readRoutes(next *config.Config, open faceOpener) (*routePlan, error) {
	plan := &routePlan{configured: configured{filesStamp: stampFiles(next.RouteFiles)}}
	for i, n := range next.NeighborList() {
		f, err := open(n.URI)
		if err != nil {
			return nil, next.Source.Errorf(fmt.Sprint("neighbors.", i), "%w", err)
		}
		plan.neighbors = append(plan.neighbors, f)
	}
	for i, route := range next.Routes {
		f, err := open(route.Via)
		if err != nil {
			return nil, next.Source.Errorf(fmt.Sprint("routes.", i), "%w", err)
		}
		plan.listed = routefile.AppendToBatch(plan.listed, route.Prefix, uint64(f.ID), route.Cost)
	}
	err, old := errFilesTooLarge, &d.configured
	if !old.filesTooLarge {
		err = plan.readFiles(next.RouteFiles, open)
	}
	if errors.Is(err, errFilesTooLarge) {
		plan.filesSkipped, err = plan.filesStamp != old.filesStamp, nil
		plan.filed, plan.filesTooLarge, plan.filesStamp = old.filed, old.filesTooLarge, old.filesStamp
	}
	return plan, err
}

func (p *routePlan) readFiles(paths []string, open faceOpener) error {
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return fmt.Errorf("cannot read routes: %w", err)
		}
		err = routefile.Read(path, file, func(_ int, route routefile.Route) error {
			f, err := open(route.URI)
			if err != nil {
				return err
			}
			p.filed = routefile.AppendToBatch(p.filed, route.Prefix, uint64(f.ID), route.Cost)
			if len(p.filed) > maxRemembered {
				return errFilesTooLarge
			}
			return nil
		})
		file.Close()
		if err != nil {
			return err
		}
	}
	return nil
}

// routesPerStep keeps each pause of the workers short.
const routesPerStep = 512

// applyRoutes adds before it removes, so that a prefix that moves is never without a route.
func (d *Daemon) applyRoutes(plan *routePlan) {
	inSteps := func(routes []plannedRoute, do func(c plane.Exclusive, prefix ndn.Name, r plannedRoute)) {
		for step := range slices.Chunk(routes, routesPerStep) {
			d.exclusive(func(c plane.Exclusive) {
				for _, r := range step {
					if c.Face(r.face) != nil {
						do(c, ndn.Name(r.prefix), r)
					}
				}
			})
		}
	}
	var full []plannedRoute
	var failure error
	add := func(c plane.Exclusive, prefix ndn.Name, r plannedRoute) {
		var err error
		if route := mgmt.StaticRoute(r.face, r.cost); r.listed {
			err = c.RIB().Register(prefix, route, clock.Never, nil)
		} else {
			err = c.RIB().Load(c.HashKey().Hashed(prefix), route)
		}
		if err != nil {
			full, failure = append(full, r), err
		}
	}
	inSteps(plan.add, add)
	inSteps(plan.remove, func(c plane.Exclusive, prefix ndn.Name, r plannedRoute) {
		c.RIB().Remove(prefix, r.face, mgmt.StaticRoute(r.face, 0).Origin)
	})
	again := full
	full = nil
	inSteps(again, add)
	if len(full) > 0 {
		d.Log.Error("some routes could not be added", zap.Int("routes", len(full)), zap.Error(failure))
	}
	d.exclusive(func(c plane.Exclusive) { d.closeFormerNeighbors(c, plan) })
	d.configured = plan.configured
}

// closeFormerNeighbors closes the only faces that a reload closes by name.
func (d *Daemon) closeFormerNeighbors(c plane.Exclusive, plan *routePlan) {
	for _, f := range d.configured.neighbors {
		if f.LinkType == face.PointToPoint && !plan.filesTooLarge && !slices.Contains(plan.neighbors, f) &&
			!slices.ContainsFunc(plan.add, func(r plannedRoute) bool { return r.face == f.ID }) {
			c.CloseFace(f)
		}
	}
}
