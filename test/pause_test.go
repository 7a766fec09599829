package test

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// pauseClass returns the bound, in milliseconds, within which a part of the pauses between two readings stayed.
func pauseClass(before, after rig.Metrics, part float64) float64 {
	count := func(bound string) float64 {
		label := `up_to="` + bound + `"`
		return after.Sum("fwd_pauses_total", label) - before.Sum("fwd_pauses_total", label)
	}
	for _, ms := range []float64{0.1, 0.25, 0.5, 1, 2, 5, 10, 50, 250} {
		if count(fmt.Sprint(ms/1000)) >= part*count("+Inf") {
			return ms
		}
	}
	return math.Inf(1)
}

// BenchmarkPauses does each kind of long control work on a daemon with 10 million routes and
// a million packets in its store, beside a ping stream. The daemon itself times how
// long each step stops forwarding. Use -benchtime 1x -v.
func BenchmarkPauses(b *testing.B) {
	const routes, packets, choices, registered, faces = 10_000_000, 1_000_000, 60_000, 80_000, 2000
	file := generatedRoutes(b, routes)
	base := fmt.Sprintf("tables: {cs: {packets: %d, bytes: 1GiB, unsolicited: admit-local}}\n", packets)
	config := rig.WriteFile(b, "fwd.yaml", []byte(base))
	d := rig.Start(b, rig.Options{Args: []string{"--config", config}})
	d.Spawn("fwd", "pingserver", "--quiet", "/probe")
	d.AwaitRoute("/probe/ping")
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	fwd := func(args ...string) {
		cmd := d.Command("fwd", args...)
		cmd.Stdout, cmd.Stderr = io.Discard, os.Stderr
		must(cmd.Run())
	}
	reload := func(more string) {
		must(os.WriteFile(config, []byte(base+more), 0o600))
		fwd("reload")
	}
	await := func(table string, done func(entries float64) bool) {
		for !done(d.Metrics().Sum("fwd_table_entries", `table="`+table+`"`)) {
			time.Sleep(200 * time.Millisecond)
		}
	}
	dial := func() net.Conn {
		conn, err := net.Dial("unix", d.Socket)
		must(err)
		b.Cleanup(func() { conn.Close() })
		return conn
	}

	producer := bufio.NewWriter(dial())
	for i := range packets + packets/10 {
		_, _ = producer.Write(encodeData(fmt.Sprint("/stock/", i), 100))
	}
	must(producer.Flush())
	for range faces {
		dial()
	}
	var strategies strings.Builder
	strategies.WriteString("strategies:\n")
	for i := range choices {
		fmt.Fprintf(&strategies, "  /site/%d: asf\n", i)
	}
	files, app := "route_files: ["+file+"]\n", d.Dial()

	start, worst := d.Metrics(), 0.0
	for _, work := range []struct {
		what string
		do   func()
	}{
		{"import the routes", func() { fwd("route", "import", file) }},
		{"reload with them in a file", func() { reload(files) }},
		{"reload with strategy choices", func() { reload(files + strategies.String()) }},
		{"list routes, faces and choices", func() {
			fwd("route", "export")
			fwd("face", "list")
			fwd("strategy", "list")
			fwd("cs", "list")
			fwd("status")
		}},
		{"register routes and close their face", func() {
			for i := range registered {
				_, err := app.Command(b.Context(), "rib/register", client.Parameters{Name: client.MustName(fmt.Sprint("/mine/", i))})
				must(err)
			}
			app.Close()
			await("registered_routes", func(entries float64) bool { return entries < 100 })
		}},
		{"close a face with an eighth of the routes", func() {
			fwd("face", "destroy", fmt.Sprint(d.Faces(client.FaceQueryFilter{Scheme: "udp4"})[0].ID))
			await("fib", func(entries float64) bool { return entries < routes*0.876 })
		}},
		{"shrink the store", func() {
			fwd("cs", "config", "--capacity", "1000")
			await("cs", func(entries float64) bool { return entries <= 1000 })
		}},
		{"reload without routes or choices", func() { reload("") }},
	} {
		before := d.Metrics()
		p99, longest := pingDuring(b, d, work.do)
		after := d.Metrics()
		worst = max(worst, after.Sum("fwd_longest_pause_seconds"))
		fmt.Printf("%-42s 99.9%% of pauses within %v ms, all within %v ms; pings: 99%% within %v, all within %v\n",
			work.what, pauseClass(before, after, 0.999), pauseClass(before, after, 1), p99, longest)
	}
	b.ReportMetric(pauseClass(start, d.Metrics(), 0.999), "p99.9-within-ms")
	b.ReportMetric(worst*1000, "worst-ms")
}
