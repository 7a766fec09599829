package daemon

import (
	"fmt"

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
			d.exclusive(func(c plane.Exclusive) { err = listedRoute(route, f).register(c) })
		}
		if err != nil {
			return d.config.Source.Errorf(fmt.Sprint("routes.", i), "%w", err)
		}
		d.configured.listed = append(d.configured.listed, listedRoute(route, f))
	}
	var err error
	d.configured.files, err = d.loadRouteFiles()
	return err
}
