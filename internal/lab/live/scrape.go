package live

import (
	"context"
	"fmt"
	"maps"
	"net"
	"net/http"
	"runtime"
	"slices"
	"strconv"
	"strings"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/vishvananda/netns"

	"ndnfwd/internal/lab/scenario"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// scraper reads the metrics of a daemon in another network namespace.
type scraper struct {
	http.Client
	url string
}

func newScraper(pid int, address string) *scraper {
	dial := func(_ context.Context, network, address string) (net.Conn, error) {
		return dialIn(pid, network, address)
	}
	transport := &http.Transport{DialContext: dial, DisableCompression: true}
	return &scraper{http.Client{Transport: transport, Timeout: patience}, "http://" + address + "/metrics"}
}

// dialIn connects from a process's namespace, on a thread that ends there.
func dialIn(pid int, network, address string) (connection net.Conn, err error) {
	namespace, err := netns.GetFromPid(pid)
	if err != nil {
		return nil, err
	}
	defer namespace.Close()
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		err = netns.Set(namespace)
		if err == nil {
			connection, err = net.Dial(network, address)
		}
	}()
	<-done
	return connection, err
}

type scrapedFace struct {
	remote, local string
	sent          scenario.Traffic
}

// scrape turns the metrics back into the report that they were made from, with each face's apart.
func (s *scraper) scrape() (*plane.Report, map[uint64]*scrapedFace, error) {
	response, err := s.Get(s.url)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, nil, fmt.Errorf("it answered %s", response.Status)
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(response.Body)
	report, faces := new(plane.Report), map[uint64]*scrapedFace{}
	for _, family := range slices.Sorted(maps.Keys(families)) {
		if name, ours := strings.CutPrefix(family, "fwd_"); ours {
			for _, metric := range families[family].GetMetric() {
				addMetric(report, faces, name, metric)
			}
		}
	}
	return report, faces, err
}

func addMetric(report *plane.Report, faces map[uint64]*scrapedFace, name string, metric *dto.Metric) {
	value, labels := metric.GetCounter().GetValue()+metric.GetGauge().GetValue(), map[string]string{}
	for _, pair := range metric.GetLabel() {
		labels[pair.GetName()] = pair.GetValue()
	}
	id, err := strconv.ParseUint(labels["face"], 10, 64)
	switch {
	case err == nil:
		if faces[id] == nil {
			faces[id] = &scrapedFace{remote: labels["remote"], local: labels["local"]}
		}
		sent := &faces[id].sent
		counters := map[string]*uint64{"face_bytes_total": &sent.Bytes,
			"face_packets_totalinterest": &sent.Interests, "face_packets_totaldata": &sent.Data, "face_packets_totalnack": &sent.Nacks}
		if counter := counters[name+labels["type"]]; counter != nil && labels["direction"] == "out" {
			*counter = uint64(value)
		}
	case name == "table_entries":
		report.Table(labels["table"], table.Usage{Entries: int(value)})
	case name == "table_bytes":
		report.Table(labels["table"], table.Usage{Bytes: int(value)})
	case name == "table_entries_limit":
		report.Table(labels["table"], table.Usage{Limit: table.Limit{Entries: int(value)}})
	case name != "table_bytes_limit" && name != "build_info":
		report.Add(name, "", value, inEngineOrder(labels)...)
	}
}

// inEngineOrder undoes Prometheus's sorting of labels, for the few that the engine reports out of that order.
func inEngineOrder(labels map[string]string) (pairs []string) {
	var last []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		if name == "result" || name == "identity" {
			last = append(last, name, labels[name])
		} else {
			pairs = append(pairs, name, labels[name])
		}
	}
	return append(pairs, last...)
}
