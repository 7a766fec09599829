package test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/lab/bench/lookupbench"
	"ndnfwd/internal/lab/launch"
	"ndnfwd/test/rig"
)

func sortedLines(text string) []string { return slices.Sorted(strings.Lines(text)) }

// generatedRoutes writes a route file over eight loopback faces that nothing is sent to.
func generatedRoutes(t testing.TB, count int) string {
	var uris []string
	for range 8 {
		uris = append(uris, "udp4://"+rig.FreeAddress(t))
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "routes"))
	if err == nil {
		defer file.Close()
		err = lookupbench.WriteRoutes(t.Context(), file, count, uris)
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Name()
}

func TestRoutesLoadForwardAndRoundTrip(t *testing.T) {
	t.Parallel()
	producer, content := rig.Start(t, rig.Options{}), rig.Content(50_000)
	producer.Put("/far/file", content)
	generated, err := os.ReadFile(generatedRoutes(t, 50_000))
	if err != nil {
		t.Fatal(err)
	}
	routes := fmt.Sprintf("%s/far udp4://%s 3\n/far/a%%20b/v=2 tcp4://%[2]s 0\n", generated, producer.Address)
	loaded := rig.Start(t, rig.Options{Args: []string{"--routes", rig.WriteFile(t, "routes", []byte(routes))}})
	exported := loaded.Fwd("route", "export")
	imported := rig.Start(t, rig.Options{})
	rig.Contains(t, imported.Fwd("route", "import", rig.WriteFile(t, "exported", []byte(exported))), "50002 routes over 10 faces, 10 of them new")

	for _, d := range []*rig.Daemon{loaded, imported} {
		d.ExpectGet("/far/file", content)
		if !slices.Equal(sortedLines(d.Fwd("route", "export")), sortedLines(routes)) {
			t.Error("the exported routes differ from the file")
		}
		metrics := d.Metrics()
		if prefixes := metrics.Sum("fwd_table_entries", `table="fib"`); prefixes != 50_003 || metrics.Sum("fwd_table_bytes", `table="fib"`) < 20*prefixes {
			t.Errorf("the metrics show %v prefixes in %v bytes", prefixes, metrics.Sum("fwd_table_bytes", `table="fib"`))
		}
	}
	for _, face := range imported.Faces(client.FaceQueryFilter{Scheme: "udp4"}) {
		imported.Fwd("face", "destroy", fmt.Sprint(face.ID))
	}
	rig.Eventually(t, "the closed faces' routes to go", func() bool { return imported.Metrics().Sum("fwd_table_entries", `table="fib"`) == 2 })
}

func TestABadRouteFileChangesNothing(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{Config: "tables: {rib: {routes: 100}}"})
	good := "/a udp://" + rig.FreeAddress(t) + "\n"
	for text, want := range map[string]string{
		good + "\n/b udp://127.0.0.1 cheap\n":           "routes:3: the cost",
		good + "/b tcp://" + rig.FreeAddress(t) + "\n":  "routes:2: tcp://",
		good + "/b ether://[02:00:00:00:00:01]/none0\n": "routes:2: ether://",
		strings.Repeat(good, 101):                       "tables.rib.routes",
	} {
		rig.Contains(t, d.FwdFails("route", "import", rig.WriteFile(t, "routes", []byte(text))), want)
		if routes, faces := d.Fwd("route", "export"), d.Faces(client.FaceQueryFilter{Scheme: "udp4"}); routes != "" || len(faces) > 0 {
			t.Fatalf("after %q the daemon has the routes %q and the faces %v", want, routes, faces)
		}
	}
	socket := filepath.Join(d.Dir, "other.sock")
	rig.Contains(t, d.FwdFails("run", "--socket", socket, "--listen", rig.FreeAddress(t), "--metrics", "off",
		"--routes", rig.WriteFile(t, "routes", []byte(good+"b\n"))), "routes:2: expected PREFIX")
	if _, err := os.Stat(socket); err == nil {
		t.Error("a daemon that did not start left its socket")
	}
}

func peakBytes(t testing.TB, d *rig.Daemon) float64 {
	peak, err := launch.PeakMemory(d.Cmd.Process.Pid)
	if err != nil {
		t.Fatal(err)
	}
	return float64(peak)
}

// pingDuring returns the 99th percentile and the longest of the exchanges that a daemon carries while work runs.
func pingDuring(b *testing.B, d *rig.Daemon, work func()) (p99, longest time.Duration) {
	ctx, stop := context.WithCancel(b.Context())
	consumer, result := d.Dial(), make(chan []time.Duration)
	go func() {
		var times []time.Duration
		for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			start := time.Now()
			if _, err := consumer.Express(b.Context(), client.Interest{Name: client.MustName(fmt.Sprint("/probe/ping/", start.UnixNano()))}); err != nil {
				b.Error(err)
			}
			times = append(times, time.Since(start))
		}
		result <- times
	}()
	work()
	stop()
	times := <-result
	slices.Sort(times)
	return times[len(times)*99/100], times[len(times)-1]
}

// BenchmarkRouteFile imports and exports millions of routes beside a ping stream. Use -benchtime 1x.
func BenchmarkRouteFile(b *testing.B) {
	for _, millions := range []int{2, 10, 20} {
		b.Run(fmt.Sprint(millions, "M"), func(b *testing.B) {
			count := float64(millions * 1e6)
			path, d := generatedRoutes(b, int(count)), rig.Start(b, rig.Options{})
			d.Spawn("fwd", "pingserver", "--quiet", "/probe")
			d.AwaitRoute("/probe/ping")
			for _, step := range [][]string{{"import", path}, {"export"}} {
				start := time.Now()
				p99, longest := pingDuring(b, d, func() {
					var complaint strings.Builder
					cmd := d.Command("fwd", append([]string{"route"}, step...)...)
					cmd.Stderr = &complaint
					if err := cmd.Run(); err != nil {
						b.Error(err, complaint.String())
					}
				})
				b.ReportMetric(time.Since(start).Seconds(), step[0]+"-s")
				b.ReportMetric(p99.Seconds()*1e3, step[0]+"-p99-ms")
				b.ReportMetric(longest.Seconds()*1e3, step[0]+"-max-ms")
			}
			if loaded := d.Metrics().Sum("fwd_table_entries", `table="fib"`); loaded < count {
				b.Fatalf("only %v prefixes were loaded", loaded)
			}
			b.ReportMetric(peakBytes(b, d)/count, "peak-B/prefix")
		})
	}
}
