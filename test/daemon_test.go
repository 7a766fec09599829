package test

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

func TestSIGTERMStopsCleanly(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	producer := d.Put("/f", []byte("x"))
	if err := d.Stop(); err != nil {
		t.Errorf("the daemon ended with %v", err)
	}
	if _, err := os.Lstat(d.Socket); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("its socket is left: %v", err)
	}
	producer.Expect("lost the connection to the forwarder")
	if producer.Wait() == nil {
		t.Error("fwd put exits 0 without its daemon")
	}
}

func TestOnlyAStaleSocketIsReplaced(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	runOn := func(socket, address string) string {
		return d.FwdFails("run", "--socket", socket, "--listen", address, "--metrics", "off")
	}
	rig.Contains(t, runOn(d.Socket, rig.FreeAddress(t)), d.Socket)
	rig.Contains(t, runOn(filepath.Join(d.Dir, "other.sock"), d.Address), d.Address, "in use")
	d.Fwd("status")

	file := rig.WriteFile(t, "precious", []byte("kept"))
	rig.Contains(t, runOn(file, rig.FreeAddress(t)), file)
	if content, _ := os.ReadFile(file); string(content) != "kept" {
		t.Error("a plain file was replaced")
	}

	d.Kill()
	if _, err := os.Lstat(d.Socket); err != nil {
		t.Fatal(err)
	}
	rig.Start(t, rig.Options{Socket: d.Socket, Address: d.Address}).Fwd("status")
}

func TestClientsFindTheDaemon(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	d.Put("/f", []byte("x"), "--socket", "tcp://"+d.Address)
	d.ExpectGet("/f", []byte("x"), "--socket", "tcp://"+d.Address)

	status := d.Command("fwd", "status")
	status.Env = []string{"HOME=" + d.Dir}
	_ = os.Mkdir(filepath.Join(d.Dir, ".ndn"), 0o700)
	if err := os.WriteFile(filepath.Join(d.Dir, ".ndn", "client.conf"), []byte("transport=unix://"+d.Socket), 0o600); err != nil {
		t.Fatal(err)
	}
	rig.Contains(t, rig.Run(t, status), "uptime")
}

func TestOtherUsersMayServeButNotManage(t *testing.T) {
	t.Parallel()
	rig.NeedRoot(t)
	d := rig.Start(t, rig.Options{})
	face := d.Link("/a", "udp://"+rig.FreeAddress(t))
	rig.Contains(t, rig.Run(t, rig.Unprivileged(t, d.Command("fwd", "route"))), "/a")
	rig.Spawn(t, rig.Unprivileged(t, d.Command("fwd", "pingserver", "/mine"))).Expect("answering")
	d.Fwd("ping", "/mine", "-c", "1")
	for _, args := range [][]string{
		{"route", "add", "/b", face}, {"route", "remove", "/a"}, {"face", "destroy", face},
		{"strategy", "set", "/", "multicast"}, {"cs", "erase", "/"},
	} {
		rig.Contains(t, rig.Fail(t, rig.Unprivileged(t, d.Command("fwd", args...))), "403", "as root")
	}
}

func TestMetricsAndHealth(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	if status, body := d.HTTP("/healthz"); status != http.StatusOK {
		t.Errorf("/healthz answered %d: %s", status, body)
	}
	content := rig.Content(80_000)
	d.Put("/f/v=1", content)
	d.ExpectGet("/f/v=1", content)
	d.FwdFails("get", "/none/v=1")

	m := d.Metrics()
	for series, want := range map[string]float64{
		`fwd_table_entries{table="cs"}`: 10, `fwd_table_entries_limit{table="cs"}`: 65536, `fwd_drops_total{reason="no_route"}`: 1,
	} {
		if m[series] != want {
			t.Errorf("%s is %v, want %v", series, m[series], want)
		}
	}
	for _, table := range []string{"pit", "cs", "dead_nonces", "rib", "fib", "strategy_choice", "reassembly"} {
		label := `{table="` + table + `"}`
		if size, listed := m["fwd_table_entries"+label]; !listed || m["fwd_table_entries_limit"+label] <= size {
			t.Errorf("%s lacks a size or a limit", table)
		}
	}
	producer := fmt.Sprintf(`face="%d"`, rig.JSON[[]client.Route](d, "route", "list", "/f")[0].FaceID)
	if got := m.Sum("fwd_face_packets_total", producer, `direction="in"`, `type="data"`); got != 10 {
		t.Errorf("the producer's face counts %v Data", got)
	}
}

func TestMalformedPacketsAreCountedDrops(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	d.Put("/f", []byte("x"))
	const badInterest = "\x05\x04\x07\x02\x01\x00"
	for i, network := range []string{"udp", "tcp"} {
		conn, err := net.Dial(network, d.Address)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		fmt.Fprint(conn, badInterest)
		rig.Eventually(t, "the drop is counted", func() bool { return d.Metrics().Sum("fwd_drops_total", `reason="malformed_packet"`) == float64(i+1) })
	}
	if err := d.Client.Send([]byte(badInterest), client.Headers{}); err != nil {
		t.Fatal(err)
	}
	if _, err := d.Client.Express(t.Context(), client.Interest{Name: client.MustName("/f"), CanBePrefix: true}); err != nil {
		t.Errorf("the face is of no use after a bad packet: %v", err)
	}
}
