package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/config"
	"ndnfwd/internal/daemon/metrics"
	"ndnfwd/internal/daemon/status"
	"ndnfwd/internal/plane"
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
	mux := metrics.Handler(d.report, func() { d.exclusive(func(plane.Exclusive) {}) })
	hostName, _ := os.Hostname()
	page := status.New(status.Source{Node: d.node, Exclusive: d.exclusive, Report: d.report, Version: d.Version,
		Hosts: append([]string{hostName}, d.config.Metrics.Hosts...)})
	page.Register(mux)
	d.goroutines.Go(func() { page.Run(d.ctx) })
	server := &http.Server{Handler: mux,
		ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute,
		MaxHeaderBytes: 16 << 10, ErrorLog: zap.NewStdLog(d.Log)}
	context.AfterFunc(d.ctx, func() { _ = server.Close() })
	d.goroutines.Go(func() { _ = server.Serve(netutil.LimitListener(listener, maxScrapers)) })
	return nil
}
