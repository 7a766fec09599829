package daemon

import (
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/plane"
)

// overflows counts the frames that the kernel dropped because the daemon read too slowly.
func (d *Daemon) overflows() uint64 {
	count := d.lostOverflows + d.udp.Overflows()
	for _, port := range d.ports {
		count += port.Overflows()
	}
	return count
}

const limitLogInterval = 10 * time.Second

// logLimits logs, at a bounded rate, the drops that a limit has caused.
func (d *Daemon) logLimits(c plane.Exclusive) {
	var logged drop.Counts
	var check plane.Task
	check = func(c plane.Exclusive) {
		drops := d.node.Drops()
		drops[drop.ReceiveQueueFull] += d.overflows()
		for reason := range drop.Count {
			if reason.IsLimit() && drops[reason] > logged[reason] {
				d.Log.Warn("packets were dropped at a limit", zap.Stringer("reason", reason), zap.Uint64("count", drops[reason]-logged[reason]))
			}
		}
		logged = drops
		c.After(limitLogInterval, check)
	}
	check(c)
}
