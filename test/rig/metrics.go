package rig

import (
	"context"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"

	"ndnfwd/internal/lab/launch"
)

// HTTP gets a path from the daemon's metrics address.
func (d *Daemon) HTTP(path string) (status int, body string) {
	d.t.Helper()
	dial := func(_ context.Context, network, address string) (conn net.Conn, err error) {
		err = d.Host.Do(func() (err error) {
			conn, err = net.Dial(network, address)
			return err
		})
		return conn, err
	}
	web := http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}, Timeout: launch.Patience}
	response, err := web.Get("http://" + d.MetricsAddress + path)
	check(d.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(d.t, err)
	return response.StatusCode, string(text)
}

// Metrics maps each series, written as name{labels}, to its value.
type Metrics map[string]float64

// Metrics scrapes /metrics.
func (d *Daemon) Metrics() Metrics {
	d.t.Helper()
	status, body := d.HTTP("/metrics")
	if status != http.StatusOK {
		d.t.Fatalf("/metrics answered %d: %s", status, body)
	}
	metrics := Metrics{}
	for line := range strings.Lines(body) {
		if space := strings.LastIndexByte(line, ' '); line[0] != '#' && space > 0 {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[space:]), 64)
			check(d.t, err)
			metrics[line[:space]] = value
		}
	}
	return metrics
}

// Sum adds up the series of one metric that have all the labels, each written as key="value".
func (m Metrics) Sum(name string, labels ...string) (sum float64) {
	for series, value := range m {
		metric, rest, _ := strings.Cut(series, "{")
		matches := metric == name
		for _, label := range labels {
			matches = matches && strings.Contains(","+rest, ","+label)
		}
		if matches {
			sum += value
		}
	}
	return sum
}
