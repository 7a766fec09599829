package test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ndnfwd/client"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/test/rig"
)

func TestTheDaemonOutlivesItsLogsReader(t *testing.T) {
	t.Parallel()
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	socket := filepath.Join(rig.TempDir(t), "fwd.sock")
	cmd := exec.Command(rig.Binary(t), "run", "--socket", socket, "--listen", rig.FreeAddress(t), "--metrics", "off", "--log-level", "debug")
	cmd.Stderr = writer
	reader.Close()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	writer.Close()
	for range 3 { // each connection is logged
		rig.Eventually(t, "the daemon answers", func() bool { return exec.Command(rig.Binary(t), "--socket", socket, "status").Run() == nil })
	}
	_ = cmd.Process.Signal(unix.SIGTERM)
	if err := cmd.Wait(); err != nil {
		t.Errorf("the daemon ended with %v", err)
	}
}

func TestAReloadChangesOnePartsLogLevel(t *testing.T) {
	t.Parallel()
	config := rig.WriteFile(t, "fwd.yaml", []byte("log: {level: warn}"))
	d := rig.Start(t, rig.Options{Args: []string{"--config", config}})
	overwrite(t, config, "log: {level: warn, levels: {faces: debug}}")
	d.Fwd("reload")
	d.Dial().Close()
	d.Expect("face closed")
	if log := d.Output(); strings.Contains(log, "reloaded") || !strings.Contains(log, `"part": "faces"`) {
		t.Errorf("the log has the wrong parts:\n%s", log)
	}
	overwrite(t, config, "log: {levels: {fases: debug}}")
	rig.Contains(t, d.FwdFails("reload"), "log.levels.fases", "faces")
}

func overwrite(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestARouteFileOfAnySizeReloads(t *testing.T) {
	t.Parallel()
	via := " udp4://" + rig.FreeAddress(t) + " 0\n"
	var bulk strings.Builder
	for i := range 100_000 { // 10 MB
		fmt.Fprint(&bulk, "/", strings.Repeat("x", 80), "/", i, via)
	}
	file := rig.WriteFile(t, "routes", []byte(bulk.String()+"/former"+via+"/both"+via))
	listed := fmt.Sprintf("routes: [{prefix: /both, via: %q}]\n", strings.Fields(via)[0])
	config := rig.WriteFile(t, "fwd.yaml", []byte(listed))
	d := rig.Start(t, rig.Options{Args: []string{"--config", config, "--routes", file}})
	d.Fwd("route", "import", rig.WriteFile(t, "imported", []byte("/imported"+via)))
	expect := func(want string) {
		t.Helper()
		var got []string
		exported := sortedLines(d.Fwd("route", "export"))
		for _, line := range exported {
			if !strings.HasPrefix(line, "/x") {
				got = append(got, strings.Fields(line)[0])
			}
		}
		if strings.Join(got, " ") != want || len(exported) != 100_000+len(got) {
			t.Fatalf("the daemon has %d routes, with %v; want %s", len(exported), got, want)
		}
	}
	overwrite(t, file, bulk.String()+"/latter"+via+"/bad\n")
	rig.Contains(t, d.FwdFails("reload"), "routes:100002")
	expect("/both /former /imported")
	overwrite(t, file, bulk.String()+"/latter"+via+"/both"+via)
	overwrite(t, config, "")
	d.Fwd("reload")
	expect("/both /imported /latter")
	overwrite(t, file, bulk.String())
	d.Fwd("reload")
	expect("/imported")
}

func TestAnImportWhoseClientDiesLeavesAllOrNothing(t *testing.T) {
	t.Parallel()
	const batches, perBatch = 700, 400 // several pages of the daemon's
	d := rig.Start(t, rig.Options{Config: "tables: {rib: {routes: 400000}}"})
	routes := func() float64 { return d.Metrics().Sum("fwd_table_entries", `table="rib"`) }
	before := routes()
	for _, commits := range []bool{false, true} {
		c, staged := d.Dial(), uint64(0)
		send := func(command string, parameters client.Parameters, batch []byte) {
			t.Helper()
			if _, err := c.CommandWithPayload(t.Context(), command, &parameters, batch); err != nil {
				t.Fatal(err)
			}
		}
		send("fwd/stage", client.Parameters{Count: &staged, URI: "udp4://127.0.0.1:9"}, nil)
		for staged++; staged < batches*perBatch; staged += perBatch {
			var batch []byte
			for i := range perBatch {
				batch = routefile.AppendToBatch(batch, client.MustName(fmt.Sprint("/", staged, "/", i)), 0, 0)
			}
			send("fwd/stage", client.Parameters{Count: &staged}, batch)
		}
		if commits {
			send("fwd/commit", client.Parameters{Count: &staged}, nil)
		}
		c.Close()
		if commits {
			rig.Eventually(t, "all routes are there", func() bool { return routes() == before+batches*perBatch })
			break
		}
		rig.Eventually(t, "the import's room is free again", func() bool {
			reply, _ := d.Client.CommandWithPayload(t.Context(), "fwd/load", nil, nil)
			return reply.Capacity != nil && float64(*reply.Capacity) == 400000-before
		})
		if faces := d.Faces(client.FaceQueryFilter{Scheme: "udp4"}); routes() != before || len(faces) > 0 {
			t.Fatalf("an import that was not committed left %v routes and the faces %v", routes()-before, faces)
		}
	}
}
