package host

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/goccy/go-yaml"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

func inCheckout(path string) string { return filepath.Join(rig.Root(), path) }

func readCheckout(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(inCheckout(path))
	check(t, err)
	return string(text)
}

// shippedQueries returns the queries of the dashboard and of the alerts.
func shippedQueries(t *testing.T) (dashboard, alerts []string) {
	var board struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	var rules struct {
		Groups []struct{ Rules []struct{ Expr string } }
	}
	check(t, json.Unmarshal([]byte(readCheckout(t, "deploy/grafana/fwd.json")), &board))
	check(t, yaml.Unmarshal([]byte(readCheckout(t, "deploy/prometheus/alerts.yml")), &rules))
	variables := strings.NewReplacer("$instance", ".+", "$__rate_interval", "1m")
	for _, panel := range board.Panels {
		for _, target := range panel.Targets {
			dashboard = append(dashboard, variables.Replace(target.Expr))
		}
	}
	for _, rule := range rules.Groups[0].Rules {
		alerts = append(alerts, rule.Expr)
	}
	if len(dashboard) < 20 || len(alerts) < 5 {
		t.Fatalf("found only %d queries and %d alerts", len(dashboard), len(alerts))
	}
	return dashboard, alerts
}

// selectors returns the series that a query reads. A list of a label's values becomes a selector for each.
func selectors(query string) (all []string) {
	for _, selector := range regexp.MustCompile(`\b(up|(fwd|process|go)_\w+)\b(\{[^}]*\})?`).FindAllString(query, -1) {
		list := regexp.MustCompile(`=~"([\w|]+)"`).FindStringSubmatch(selector)
		if list == nil {
			all = append(all, selector)
			continue
		}
		for value := range strings.SplitSeq(list[1], "|") {
			all = append(all, strings.Replace(selector, list[0], `="`+value+`"`, 1))
		}
	}
	return all
}

type prometheus struct {
	t       *testing.T
	address string
}

// count returns how many series a query gives; none while the server is starting.
func (p prometheus) count(query string) int {
	response, err := http.PostForm("http://"+p.address+"/api/v1/query", url.Values{"query": {query}})
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	var answer struct {
		Error string
		Data  struct{ Result []any }
	}
	if json.NewDecoder(response.Body).Decode(&answer) == nil && answer.Error != "" && response.StatusCode != http.StatusServiceUnavailable {
		p.t.Fatalf("%s: %s", query, answer.Error)
	}
	return len(answer.Data.Result)
}

func TestPrometheusAnswersEveryShippedQuery(t *testing.T) {
	t.Parallel()
	rig.NeedTools(t, "prometheus", "promtool")
	far := rig.Start(t, rig.Options{})
	in := func(file string) string { return filepath.Join(far.Dir, file) }
	far.Fwd("cert", "authority", "/net", "--out", in("net"))
	// One certificate is in its last hour, and one has expired, so that their alerts have series.
	for name, left := range map[string]time.Duration{"router": time.Hour, "old": -time.Hour} {
		far.Fwd("cert", "issue", "/"+name, "--authority", in("net.key"), "--out", in(name), "--valid-for", "24h",
			"--not-before", time.Now().Add(left-24*time.Hour).Format(time.RFC3339))
	}
	d := rig.Start(t, rig.Options{
		Config: fmt.Sprintf("trust: {anchors: [%s], signers: [{key: %s}, {key: %s}]}", in("net.cert"), in("router.key"), in("old.key")),
		Args:   []string{"--router", "/router", "--strategy", "/lan=diversion", "--strategy", "/group=gram", "--state-dir", rig.TempDir(t)}})
	d.Link("/far", "udp://"+far.Address)
	far.Spawn("fwd", "pingserver", "/far")
	far.AwaitRoute("/far/ping")
	d.Spawn("fwd", "ping", "-c", "3000", "-i", "20", "/far")
	d.Spawn("fwd", "ping", "-c", "600", "-i", "100", "/nobody")

	config := strings.NewReplacer("127.0.0.1:9363", d.MetricsAddress, "15s", "500ms", "alerts.yml", inCheckout("deploy/prometheus/alerts.yml")).
		Replace(readCheckout(t, "deploy/prometheus/prometheus.yml"))
	p := prometheus{t, rig.FreeAddress(t)}
	server := rig.Spawn(t, exec.Command("prometheus", "--config.file", rig.WriteFile(t, "prometheus.yml", []byte(config)),
		"--storage.tsdb.path", rig.TempDir(t), "--web.listen-address", p.address))

	rig.Run(t, exec.Command("promtool", "check", "config", "--lint-fatal", inCheckout("deploy/prometheus/prometheus.yml")))
	rig.Run(t, exec.Command("promtool", "test", "rules", inCheckout("deploy/prometheus/alerts_test.yml")))
	_, exposed := d.HTTP("/metrics")
	lint := exec.Command("promtool", "check", "metrics")
	lint.Stdin = strings.NewReader(exposed)
	rig.Run(t, lint)

	check(t, server.Until(t.Context(), func() bool {
		return p.count(`rate(fwd_interests_satisfied_total[1m]) > 0 and on() rate(fwd_drops_total[1m]) > 0`) > 0
	}))
	dashboard, alerts := shippedQueries(t)
	for _, query := range dashboard {
		if p.count(query) == 0 {
			t.Errorf("a panel is empty: %s", query)
		}
	}
	for _, query := range append(dashboard, alerts...) {
		p.count(query)
		if len(selectors(query)) == 0 {
			t.Errorf("this reads none of the daemon's series: %s", query)
		}
		for _, selector := range selectors(query) {
			if p.count(selector) == 0 {
				t.Errorf("there is no series %s", selector)
			}
		}
	}
}

func TestEachAlertLinksToItsRemedy(t *testing.T) {
	var rules struct {
		Groups []struct {
			Rules []struct {
				Alert       string
				Annotations map[string]string
			}
		}
	}
	check(t, yaml.Unmarshal([]byte(readCheckout(t, "deploy/prometheus/alerts.yml")), &rules))
	for _, rule := range rules.Groups[0].Rules {
		if link := rule.Annotations["runbook_url"]; !strings.Contains(link, "#") || !linkExists(".", link) {
			t.Errorf("%s links to %q, which is no section of the manual", rule.Alert, link)
		}
	}
}

func TestSeriesOfFacesStayBounded(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{Config: "metrics: {face_series: 10}"})
	series := func() int {
		_, exposed := d.HTTP("/metrics")
		return strings.Count(exposed, "\nfwd_face_up{")
	}
	before := series()
	for range 3 {
		var apps []*client.Client
		for range 30 {
			apps = append(apps, d.Dial())
		}
		rig.Eventually(t, "the faces are open", func() bool { return d.Metrics().Sum("fwd_faces") > 30 })
		if got := series(); got != 10 {
			t.Errorf("%d faces have series, want 10", got)
		}
		for _, app := range apps {
			app.Close()
		}
		rig.Eventually(t, "their series have gone", func() bool { return series() <= before })
	}
}
