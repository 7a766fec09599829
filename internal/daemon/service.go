package daemon

import (
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/daemon/state"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/plane"
)

// startService is the last step of the start, between opening the sockets and reading them.
func (d *Daemon) startService() error {
	if gateway := &d.config.Readvertise.Gateway; gateway.KeychainTrouble != nil {
		d.Log.Warn("not every ndnsec key can be read, and a prefix without a key is not propagated",
			zap.Int("keys", len(gateway.KeychainKeys)), zap.Error(gateway.KeychainTrouble))
	}
	if err := d.listenOnMoreSockets(); err != nil {
		return err
	}
	if err := d.dropPrivileges(); err != nil {
		return err
	}
	d.stockHugePages()
	d.exclusive(func(c plane.Exclusive) {
		mgmt.OpenNullFaces(c)
		d.serveReloads()
		d.configureService()
	})
	return d.keepState()
}

func (d *Daemon) listenOnMoreSockets() error {
	group, err := managerGroup(d.config)
	if err != nil {
		return err
	}
	for _, path := range d.config.MoreSockets {
		d.exclusive(func(plane.Exclusive) {
			listener, errListen := d.streams.ListenUnix(path)
			if errListen != nil {
				err = d.config.Source.Errorf("more_sockets", "cannot listen on %s: %w", path, errListen)
				return
			}
			listener.ManagerGroup, d.listeners = group, append(d.listeners, listener)
		})
	}
	return err
}

// configureService runs on the control plane, at the start and after each reload.
func (d *Daemon) configureService() {
	d.node.Management.SetBytesPerPacket(int(min(d.config.Tables.CS.BytesPerPacket, 1<<20)))
}

func (d *Daemon) reconfigureKeeper() {
	if d.keeper != nil {
		strategies := d.node.ConfiguredStrategies()
		d.exclusive(func(plane.Exclusive) { d.keeper.Configure(strategies) })
	}
}

func (d *Daemon) keepState() (err error) {
	if d.config.StateDir == "" {
		return nil
	}
	d.keeper, err = state.Open(d.ctx, d.config.StateDir, d.Log)
	if err != nil {
		return d.config.Source.Errorf("state_dir", "%w", err)
	}
	d.keeper.EachPermanent(func(uri, device string) {
		_, _ = d.openPermanent(config.Neighbor{URI: uri, Interface: device}) // the keeper tries again, and logs why
	})
	d.exclusive(func(c plane.Exclusive) {
		d.keeper.SetNeighbors(d.configured.neighbors)
		d.keeper.Restore(c, d.node.Management, (*factory)(d), d.node.ConfiguredStrategies())
	})
	_ = d.keeper.Flush(d.exclusive) // it logs its failure, and Run tries again
	d.goroutines.Go(func() { d.keeper.Run(d.exclusive) })
	return nil
}

// anchorsDue is ready when anchors that have a refresh period are to be read again; never, if none has.
func (d *Daemon) anchorsDue() <-chan time.Time {
	if period := d.config.Authorization.RefreshPeriod(); period > 0 {
		return time.After(period)
	}
	return nil
}

func (d *Daemon) refreshAnchors() {
	access := d.config.Authorization.RefreshedAccess()
	d.exclusive(func(c plane.Exclusive) {
		if err := d.node.Management.SetAccess(c, access, d.node.Trust); err != nil {
			d.Log.Error("cannot serve "+mgmt.LocalhopPrefix, zap.Error(err))
		}
	})
}
