package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/config"
	"ndnfwd/internal/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/metrics"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const maxScrapers = 32

func (d *Daemon) serveMetrics() error {
	d.metricsAddress = d.config.Metrics.Listen
	if d.metricsAddress == "off" {
		return nil
	}
	listener, err := net.Listen("tcp", d.metricsAddress)
	if errors.Is(err, unix.EADDRINUSE) && d.metricsAddress == config.Default().Metrics.Listen {
		// Several daemons on one host are common, and nobody asked for this address.
		d.Log.Warn("metrics are off, since their address is taken; choose another with --metrics", zap.String("address", d.metricsAddress))
		d.metricsAddress = "off"
		return nil
	} else if errors.Is(err, unix.EADDRNOTAVAIL) && d.metricsAddress == config.Default().Metrics.Listen {
		d.Log.Warn("metrics are off, since loopback is down; bring it up, or choose an address with --metrics")
		d.metricsAddress = "off"
		return nil
	} else if err != nil {
		return fmt.Errorf("cannot serve metrics: %w; choose another address with --metrics, or off", err)
	}
	d.metricsAddress = listener.Addr().String()
	server := &http.Server{Handler: metrics.Handler(d.report, func() { d.control(func(plane.Control) {}) }),
		ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute,
		MaxHeaderBytes: 16 << 10, ErrorLog: zap.NewStdLog(d.Log)}
	context.AfterFunc(d.ctx, func() { _ = server.Close() })
	d.goroutines.Go(func() { _ = server.Serve(netutil.LimitListener(listener, maxScrapers)) })
	return nil
}

func (d *Daemon) report() (r *plane.Report) {
	d.control(func(c plane.Control) {
		r = d.node.Report(c)
		metrics.ReportFaces(r, c.Faces(), d.config.Metrics.FaceSeries)
		r.Table("on_demand_faces", quotaUsage(d.onDemand))
		r.Table("connections", quotaUsage(d.streams.Connections))
		r.Table("send_queues", d.streams.QueueUsage())
		r.Table("ethernet_rings", d.ether.RingUsage())
		r.Table("udp_own_sockets", d.udp.OwnSocketUsage())
		for i := range d.loops {
			r.Add("worker_frames_total", "Frames that each worker has received.", float64(d.node.Worker(i).FramesTaken()), "worker", strconv.Itoa(i))
		}
		r.Add("drops_total", "", float64(d.overflows()), "reason", drop.ReceiveQueueFull.String())
	})
	r.Add("build_info", "The daemon's version, as a label.", 1, "version", d.Version)
	r.Add("workers", "Forwarding workers.", float64(len(d.loops)))
	return r
}

func quotaUsage(q face.Quota) table.Usage {
	return table.Usage{Entries: q.Used, Limit: table.Limit{Entries: q.Limit}}
}

// overflows counts the frames that the kernel dropped because the daemon read too slowly.
func (d *Daemon) overflows() uint64 {
	count := d.lostOverflows
	for _, channel := range d.channels {
		count += channel.Overflows()
	}
	for _, port := range d.ports {
		count += port.Overflows()
	}
	return count
}

const limitLogInterval = 10 * time.Second

// logLimits logs, at a bounded rate, the drops that a limit has caused.
func (d *Daemon) logLimits(c plane.Control) {
	var logged drop.Counts
	var check plane.Task
	check = func(c plane.Control) {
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
