package daemon

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/daemon/state"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/node"
	"ndnfwd/internal/plane"
)

// reloadState is what a reload compares the new configuration with.
type reloadState struct {
	asked      config.Config // as read: unlike Daemon.config, not cut down to what this host permits
	configured configured
	reloads    reloadCounts

	reloadRequests chan *mgmt.Request
	keeper         *state.Keeper // nil without state_dir
}

type reloadCounts struct {
	applied, refused int
	lastRefused      bool
}

func (n *reloadCounts) Report(_ plane.Exclusive, r *plane.Report) {
	const help = "Reloads of the configuration."
	r.Add("config_reloads_total", help, float64(n.applied), "result", "applied")
	r.Add("config_reloads_total", help, float64(n.refused), "result", "refused")
	refused := 0.0
	if n.lastRefused {
		refused = 1
	}
	r.Add("config_last_reload_refused", "Whether the last reload left the old settings in force.", refused)
}

// liveKeys returns what can change while the daemon runs. See node.onReload for the engine's part.
func (d *Daemon) liveKeys() []string {
	return append(d.node.LiveKeys(), "log.level", "log.levels", "memory", "metrics.face_series", "management.group", "neighbors", "routes", "route_files",
		"faces.congestion_marking", "faces.max_on_demand", "faces.max_connections", "faces.websocket.origins",
		"faces.websocket.tls", "faces.webtransport.origins", "faces.webtransport.certificate", "faces.webtransport.key",
		"faces.udp.mtu", "faces.udp.idle_timeout", "faces.udp.multicast.interfaces", "faces.udp.multicast.exclude",
		"faces.ethernet.idle_timeout", "faces.ethernet.interfaces", "faces.ethernet.exclude")
}

// serve keeps the service manager informed and reloads when asked, until the daemon is to stop.
func (d *Daemon) serve() {
	if d.ctx.Err() != nil {
		return
	}
	d.exclusive(func(c plane.Exclusive) { c.Observe(&d.reloads) })
	if period, _ := daemon.SdWatchdogEnabled(false); period > 0 {
		d.goroutines.Go(func() { d.feedWatchdog(period / 3) })
	}
	for {
		d.notify(daemon.SdNotifyReady)
		select {
		case <-d.anchorsDue():
			d.refreshAnchors()
		case <-d.ctx.Done():
			d.notify(daemon.SdNotifyStopping)
			return
		case <-d.Hangups:
			d.notify(daemon.SdNotifyReloading)
			_, _ = d.reload() // it logs the result
		case request := <-d.reloadRequests:
			d.notify(daemon.SdNotifyReloading)
			d.answerReload(request)
		}
	}
}

func (d *Daemon) notify(state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		d.Log.Warn("cannot notify the service manager", zap.Error(err))
	}
}

// feedWatchdog falls silent if a worker is stuck, since the control plane waits for them all.
func (d *Daemon) feedWatchdog(period time.Duration) {
	for ticks := time.Tick(period); ; {
		select {
		case <-ticks:
			d.exclusive(func(plane.Exclusive) {})
			d.notify(daemon.SdNotifyWatchdog)
		case <-d.ctx.Done():
			return
		}
	}
}

func (d *Daemon) reload() (control.Reload, error) {
	next, err := d.Load()
	var result control.Reload
	if err == nil {
		result, err = d.switchTo(next)
	}
	d.exclusive(func(plane.Exclusive) {
		d.reloads.lastRefused = err != nil
		if err != nil {
			d.reloads.refused++
		} else {
			d.reloads.applied++
		}
	})
	if err != nil {
		d.Log.Error("the configuration was not reloaded, and the old settings stay in force", zap.Error(err))
		return control.Reload{}, err
	}
	if len(result.NeedsRestart) > 0 {
		d.Log.Warn("these settings cannot change while the daemon runs, and wait for a restart", zap.Strings("keys", result.NeedsRestart))
	}
	d.Log.Info("reloaded", zap.Strings("changed", result.Changed))
	return result, nil
}

// switchTo does all that can fail before it changes anything.
func (d *Daemon) switchTo(next *config.Config) (result control.Reload, err error) {
	next.KeepKeychain(&d.asked.Engine)
	live, mixed := d.liveKeys(), d.asked
	mixed.Take(next, live)
	check := func(cfg *config.Config) error {
		return node.Check(&cfg.Engine, &config.Checker{Source: next.Source}, time.Now())
	}
	group, err := managerGroup(next)
	if err = errors.Join(err, check(next)); err != nil {
		return result, err
	}
	if err = check(&mixed); err != nil {
		return result, errors.Join(errors.New("these settings need others that take a restart"), err)
	}
	plan, err := d.planRoutes(next)
	if err != nil {
		return result, err
	}

	result.Changed, result.NeedsRestart = append([]string{}, d.asked.Changes(&mixed)...), append([]string{}, mixed.Changes(next)...)
	d.logIgnored(next.Ignored, d.asked.Ignored)
	d.asked, d.asked.Ignored = mixed, next.Ignored
	d.Logs.SetLevels(next.Log)
	d.keepToBudget(next)
	old := d.config.Engine
	d.exclusive(func(c plane.Exclusive) {
		d.config.Take(next, live)
		d.config.Budget = next.Budget
		d.node.Reloaded(c, &old)
		d.configureTransports()
		d.configureService()
		for _, listener := range d.listeners {
			listener.ManagerGroup = group
		}
	})
	d.node.ReloadStrategies(&old, d.exclusive)
	d.reconfigureKeeper()
	if err := d.applyRoutes(plan); err != nil {
		result.Incomplete = fmt.Sprintf("%.1000v", err)
	}
	if faces := &d.config.Faces; faces.Ethernet.Enabled || faces.UDP.Multicast.Enabled {
		_ = d.syncInterfaces(nil) // it logs its failure
	}
	return result, nil
}

// logIgnored names each setting of an nfd.conf that has no effect, once.
func (d *Daemon) logIgnored(ignored, logged []config.Ignored) {
	for _, setting := range ignored {
		if !slices.ContainsFunc(logged, func(other config.Ignored) bool { return other.Setting == setting.Setting }) {
			d.Log.Warn("a setting is ignored", zap.String("setting", setting.Setting), zap.Int("line", setting.Line), zap.String("why", setting.Why))
		}
	}
}
