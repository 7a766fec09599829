// Package metrics serves Prometheus metrics and a health check over HTTP. It
// reads the engine's counters when it is scraped, so packets pay nothing for it.
package metrics

import (
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"ndnfwd/internal/plane"
)

const healthTimeout = 2 * time.Second

// Handler serves /metrics from report, and /healthz from ping, which returns once the engine has responded.
func Handler(report func() *plane.Report, ping func()) *http.ServeMux {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(report), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4, ErrorHandling: promhttp.ContinueOnError}))
	mux.Handle("GET /healthz", http.TimeoutHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		ping()
		_, _ = w.Write([]byte("ok\n"))
	}), healthTimeout, "the engine does not respond\n"))
	return mux
}

type collector func() *plane.Report

// Describe describes nothing: which metrics there are depends on the strategies in use.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (report collector) Collect(out chan<- prometheus.Metric) {
	r := report()
	for _, t := range r.Tables {
		r.Add("table_entries", "Entries in a table.", float64(t.Entries), "table", t.Name)
		r.Add("table_entries_limit", "The most entries that a table may hold.", float64(t.Limit.Entries), "table", t.Name)
		r.Add("table_bytes", "Memory that a table's entries take.", float64(t.Bytes), "table", t.Name)
		if t.Limit.Bytes > 0 {
			r.Add("table_bytes_limit", "The most memory that a table's entries may take.", float64(t.Limit.Bytes), "table", t.Name)
		}
	}
	descriptions := map[string]*prometheus.Desc{}
	for _, sample := range r.Samples {
		var names, values []string
		for i := 0; i < len(sample.Labels); i += 2 {
			names, values = append(names, sample.Labels[i]), append(values, strings.ToValidUTF8(sample.Labels[i+1], "?"))
		}
		if descriptions[sample.Name] == nil {
			descriptions[sample.Name] = prometheus.NewDesc("fwd_"+sample.Name, sample.Help, names, nil)
		}
		kind := prometheus.GaugeValue
		if strings.HasSuffix(sample.Name, "_total") {
			kind = prometheus.CounterValue
		}
		metric, err := prometheus.NewConstMetric(descriptions[sample.Name], kind, sample.Value, values...)
		if err != nil {
			metric = prometheus.NewInvalidMetric(descriptions[sample.Name], err)
		}
		out <- metric
	}
}
