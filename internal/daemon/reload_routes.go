package daemon

import (
	"errors"
	"fmt"
	"slices"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// configured is the faces and routes that the configuration asked for, as opposed to management.
type configured struct {
	neighbors []*face.Face
	listed    []plannedRoute // of the key routes
	files     routeFiles
}

type routeKey struct {
	prefix string
	face   face.ID
}

type plannedRoute struct {
	routeKey
	cost  uint64
	flags table.RouteFlags
}

func listedRoute(route config.Route, via *face.Face) plannedRoute {
	return plannedRoute{routeKey{string(route.Prefix), via.ID}, route.Cost, route.Flags()}
}

func (r plannedRoute) register(c plane.Exclusive) error {
	route := mgmt.StaticRoute(r.face, r.cost)
	route.Flags = r.flags
	return c.RIB().Register(ndn.Name(r.prefix), route, clock.Never, nil)
}

// routePlan takes the RIB from one configuration to the next.
type routePlan struct {
	configured
	next   *config.Config
	remove []plannedRoute
}

// planRoutes reads the routes and opens their faces. After an error, the faces are as they were.
func (d *Daemon) planRoutes(next *config.Config) (*routePlan, error) {
	existing, opened, room := map[*face.Face]face.Persistency{}, map[string]*face.Face{}, 0
	d.exclusive(func(c plane.Exclusive) {
		for _, f := range c.Faces() {
			existing[f] = f.Persistency
		}
		room = c.RIB().RoomToLoad() + next.Tables.RIB.Routes - d.config.Tables.RIB.Routes
	})
	neighbors, err := d.openNeighborsOf(next)
	for i, f := range neighbors {
		opened[next.Neighbors[i].URI] = f
	}
	open := func(uri string) (f *face.Face, err error) {
		f = opened[uri]
		if f == nil {
			f, err = d.openConfigured(uri)
			if err == nil {
				opened[uri] = f
			}
		}
		return f, err
	}
	var plan *routePlan
	if err == nil {
		plan, err = d.readRoutes(next, open)
	}
	if err == nil {
		plan.next, plan.neighbors = next, neighbors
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

// compare fills in the routes to remove, and returns how many are new.
func (p *routePlan) compare(old *configured) (growth int) {
	had, has := keysOf(old.listed), keysOf(p.listed)
	p.remove = slices.DeleteFunc(slices.Clone(old.listed), func(r plannedRoute) bool { return has[r.routeKey] })
	return len(has) - len(had) + p.files.size.Entries - old.files.size.Entries
}

func keysOf(routes []plannedRoute) map[routeKey]bool {
	set := map[routeKey]bool{}
	for _, r := range routes {
		set[r.routeKey] = true
	}
	return set
}

type faceOpener func(uri string) (*face.Face, error)

func (d *Daemon) readRoutes(next *config.Config, open faceOpener) (*routePlan, error) {
	plan := new(routePlan)
	for i, route := range next.Routes {
		f, err := open(route.Via)
		if err != nil {
			return nil, next.Source.Errorf(fmt.Sprint("routes.", i), "%w", err)
		}
		plan.listed = append(plan.listed, listedRoute(route, f))
	}
	var err error
	plan.files, err = d.checkRouteFiles(next, &d.configured.files, open)
	return plan, err
}

// routesPerStep keeps each pause of the workers short.
const routesPerStep = 128

// applyRoutes adds before it removes, so that a prefix that moves is never without a route.
func (d *Daemon) applyRoutes(plan *routePlan) error {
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
	d.applyNeighbors(plan.next, plan.neighbors)
	var full []plannedRoute
	var failure error
	add := func(c plane.Exclusive, _ ndn.Name, r plannedRoute) {
		if err := r.register(c); err != nil {
			full, failure = append(full, r), err
		}
	}
	inSteps(plan.listed, add)
	err := d.applyRouteFiles(&plan.files, &d.configured.files)
	inSteps(plan.remove, func(c plane.Exclusive, prefix ndn.Name, r plannedRoute) {
		removeListed(c, prefix, r.face)
	})
	again := full
	full = nil
	inSteps(again, add)
	if len(full) > 0 {
		err = errors.Join(err, fmt.Errorf("%d routes could not be added: %w", len(full), failure))
	}
	d.exclusive(func(c plane.Exclusive) {
		d.closeFormerNeighbors(c, plan)
		if d.keeper != nil {
			d.keeper.SetNeighbors(plan.neighbors)
		}
	})
	d.configured = plan.configured
	return err
}

// closeFormerNeighbors closes the only faces that a reload closes by name.
func (d *Daemon) closeFormerNeighbors(c plane.Exclusive, plan *routePlan) {
	for _, f := range d.configured.neighbors {
		if plan.files.uses(f) || slices.Contains(plan.neighbors, f) || slices.ContainsFunc(plan.listed, func(r plannedRoute) bool { return r.face == f.ID }) {
			continue
		}
		f.Configured = false
		if f.LinkType == face.PointToPoint { // a multicast face goes with its interface
			c.CloseFace(f)
		}
	}
}
