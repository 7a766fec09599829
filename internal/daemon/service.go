package daemon

import (
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/plane"
)

// startService is the last step of the start, between opening the sockets and reading them.
func (d *Daemon) startService() error {
	d.exclusive(func(c plane.Exclusive) {
		mgmt.OpenNullFaces(c)
		d.serveReloads()
	})
	return nil
}
