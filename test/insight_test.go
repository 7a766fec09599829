package test

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/ndn/trace"
	"ndnfwd/test/rig"
)

// failedTrace runs a trace that must exit 1, and returns what it printed.
func failedTrace(t *testing.T, d *rig.Daemon, args ...string) string {
	t.Helper()
	cmd := d.Command("fwd", append([]string{"trace", "--timeout", "400ms"}, args...)...)
	stdout, stderr, _ := rig.Try(cmd)
	if cmd.ProcessState.ExitCode() != 1 {
		t.Fatalf("the trace exited with %d:\n%s%s", cmd.ProcessState.ExitCode(), stdout, stderr)
	}
	return stdout
}

func TestTraceAndExplainedFailures(t *testing.T) {
	t.Parallel()
	router := func(name string) *rig.Daemon {
		return rig.Start(t, rig.Options{Args: []string{"--trust-any", "--router", name}, Config: "routing: {discover: false, advertise_registered: false}"})
	}
	a, b, c := router("/a"), router("/b"), router("/c")
	c.Put("/example/file", rig.Content(100))
	rig.Contains(t, a.FwdFails("get", "/example/file", "-r", "0"), "no route matches", "fwd route lookup /example/file")

	a.Link("/example", "udp://"+b.Address)
	rig.Contains(t, a.FwdFails("get", "/example/file", "-r", "0"), b.Address, "further on", "fwd trace /example/file")
	rig.Contains(t, a.FwdFails("ping", "/example", "-c", "1"), b.Address, "fwd trace /example/ping")
	rig.Contains(t, failedTrace(t, a, "/example/file"), "/b cannot forward it: no route")

	b.Link("/example", "tcp://"+c.Address) // which is local, like an application
	result := rig.JSON[trace.Result](a, "trace", "/example/file")
	if len(result.Hops) != 3 || result.End != trace.Producer || result.Hops[2].Name != "/c" || result.Hops[2].RTT <= 0 {
		t.Errorf("the trace is %+v", result)
	}
	rig.Contains(t, failedTrace(t, a, "/example/flie"), "serve other prefixes: /example/file")
	rig.Contains(t, c.FwdFails("peek", "/example/file/absent", "-l", "100"), "registered /example/file")

	fetched := a.ExpectGet("/example/file", rig.Content(100))
	rig.Contains(t, a.Fwd("trace", fetched.Name.String()+"/seg=0"), "reached the cache of /a")
	rig.Contains(t, a.FwdFails("trace", "/"), "needs a component")
}

func TestTracePassesNFD(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "nfd")
	hosts := []*rig.Host{rig.NewHost(t), rig.NewHost(t), rig.NewHost(t)}
	_, middle := rig.Connect(hosts[0], hosts[1], 1)
	_, far := rig.Connect(hosts[1], hosts[2], 2)
	a, nfd, c := rig.Start(t, rig.Options{Host: hosts[0]}), rig.StartNFD(t, hosts[1]), rig.Start(t, rig.Options{Host: hosts[2]})
	a.Link("/", "udp://"+middle.IPv4)
	nfd.Link("/far", "udp://"+far.IPv4)
	c.Put("/far/file", rig.Content(100))
	nfd.Put("/near/file", rig.Content(100))
	for _, from := range []*rig.Daemon{a, nfd} {
		result := rig.JSON[trace.Result](from, "trace", "/far/file")
		if hops := result.Hops; result.End != trace.Producer || !hops[len(hops)-2].Silent {
			t.Errorf("the trace is %+v", result)
		}
	}
	if result := rig.JSON[trace.Result](a, "trace", "/near/file", "--timeout", "1s"); result.End != trace.Data {
		t.Errorf("the trace to NFD's producer is %+v", result)
	}
	rig.Contains(t, failedTrace(t, a, "/nowhere"), "NoRoute")
	rig.Contains(t, nfd.FwdFails("pit", "list"), "only fwd")
}

func TestPeek(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	in := func(file string) string { return filepath.Join(d.Dir, file) }
	d.Fwd("cert", "authority", "/example", "--out", in("ours"))
	d.Fwd("cert", "authority", "/example", "--out", in("theirs"))
	content := rig.Content(300)
	d.Put("/example/file/v=7", content, "--key", in("ours.key"))
	const segment = "/example/file/v=7/seg=0"

	if d.Fwd("peek", segment) != string(content) || d.Fwd("peek", segment, "--anchor", in("ours.cert")) != string(content) {
		t.Error("the content differs")
	}
	var data client.Data
	if err := data.Decode([]byte(d.Fwd("peek", segment, "--wire"))); err != nil || data.Name.String() != segment {
		t.Errorf("--wire gave %v, %v", data.Name, err)
	}
	rig.Contains(t, d.Fwd("peek", "/example/file/v=7", "--prefix", "--fields"), segment, "300 bytes", "seg=0", "not checked", "/example/KEY/")
	fields := rig.JSON[struct {
		Content  []byte
		Digest   string
		Verified bool
	}](d, "peek", segment, "--anchor", in("ours.cert"))
	if !fields.Verified || d.Fwd("peek", segment+"/sha256digest="+fields.Digest) != string(fields.Content) {
		t.Errorf("the fields are %+v", fields)
	}
	if stdout, _, err := rig.Try(d.Command("fwd", "peek", segment, "--anchor", in("theirs.cert"))); err == nil || stdout != "" {
		t.Errorf("under another authority it wrote %d bytes, with error %v", len(stdout), err)
	}
}

func TestListingsAreWholeAndForManagers(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	const segments, waiting = 5000, 3000
	d.Put("/kept/v=1", rig.Content(10*segments), "--size", "10")
	d.ExpectGet("/kept/v=1", rig.Content(10*segments))
	app := d.Dial()
	if _, err := d.Client.Serve(t.Context(), client.MustName("/slow"), func(*client.Request) {}); err != nil {
		t.Fatal(err)
	}
	names := []string{"/slow/long/" + strings.Repeat("%FF", 900) + "/" + strings.Repeat("x", 6000)}
	for i := 1; i < waiting; i++ {
		names = append(names, fmt.Sprint("/slow/", i))
	}
	for _, name := range names {
		interest := client.Interest{Name: client.MustName(name), MustBeFresh: true, Lifetime: time.Minute}
		if _, err := app.ExpressFunc(interest, client.Headers{}, func(*client.Reply, error) {}); err != nil {
			t.Fatal(err)
		}
	}
	rig.Eventually(t, "all wait", func() bool { return d.Metrics().Sum("fwd_table_entries", `table="pit"`) >= waiting })

	cached := rig.JSON[[]client.CachedData](d, "cs", "list", "/kept/v=1")
	for i, packet := range cached {
		if want := fmt.Sprint("/kept/v=1/seg=", i); packet.Name.String() != want || packet.Bytes < 10 {
			t.Fatalf("packet %d is %+v", i, packet)
		}
	}
	pending := rig.JSON[[]client.PendingInterest](d, "pit", "list")
	distinct := map[string]bool{}
	for _, entry := range pending {
		distinct[entry.Name.String()] = true
		if len(entry.From) != 1 || len(entry.To) != 1 || !entry.MustBeFresh || entry.ExpiresIn <= 0 {
			t.Fatalf("an entry is %+v", entry)
		}
	}
	if len(cached) != segments || len(pending) != waiting || len(distinct) != waiting {
		t.Errorf("%d packets and %d Interests (%d distinct) were listed", len(cached), len(pending), len(distinct))
	}
	rig.Contains(t, d.Fwd("pit", "list", "/slow/long"), "/[cut]", "fresh")
	stdout, stderr, _ := rig.Try(d.Command("fwd", "cs", "list", "--count", "3", "--json"))
	if json.Unmarshal([]byte(stdout), &cached) != nil || len(cached) != 3 || !strings.Contains(stderr, "more") {
		t.Errorf("--count 3 gave %s%s", stdout, stderr)
	}
	if listed := strings.TrimSpace(d.Fwd("cs", "list", "/slow", "--json")); listed != "[]" {
		t.Errorf("an empty listing is %s", listed)
	}

	rig.NeedRoot(t)
	for _, table := range []string{"pit", "cs"} {
		rig.Contains(t, rig.Fail(t, rig.Unprivileged(t, exec.Command(rig.Binary(t), "--socket", d.Socket, table, "list"))), "403")
	}
}
