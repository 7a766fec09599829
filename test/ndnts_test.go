package test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"ndnfwd/test/rig"
)

// installNDNts fetches the pinned packages unless they are there, and returns the application's path.
func installNDNts(t *testing.T) string {
	rig.NeedTools(t, "node", "npm")
	dir := filepath.Join(rig.Root(), "test", "ndnts")
	if _, err := os.Stat(filepath.Join(dir, "node_modules", ".package-lock.json")); err != nil {
		install := exec.CommandContext(t.Context(), "npm", "ci", "--loglevel=error")
		install.Dir = dir
		if output, err := install.CombinedOutput(); err != nil {
			rig.Unavailable(t, "this test needs NDNts, but npm ci failed in %s: %v\n%s", dir, err, output)
		}
	}
	return filepath.Join(dir, "app.js")
}

func TestNDNts(t *testing.T) {
	app := installNDNts(t)
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	content := rig.Content(500_000)
	d.Fwd("cs", "config", "--admit", "off")
	producer := d.Spawn("node", app, d.Socket, "produce", "/theirs", rig.WriteFile(t, "content", content))
	d.AwaitRoute("/theirs")
	rig.Contains(t, squeezed(d.Fwd("route", "list", "/theirs")), "client 0 capture")
	d.ExpectGet("/theirs", content)

	d.Put("/ours", content)
	for _, name := range []string{"/theirs", "/ours"} {
		copied := filepath.Join(rig.TempDir(t), "copy")
		d.Run("node", app, d.Socket, "consume", name, copied)
		if got, _ := os.ReadFile(copied); !bytes.Equal(got, content) {
			t.Errorf("NDNts fetched %d other bytes for %s", len(got), name)
		}
	}
	producer.Kill()
	rig.Eventually(t, "the producer's route has gone", func() bool { return !d.HasRoute("/theirs") })

	uri := "udp4://" + rig.FreeAddress(t)
	d.Run("node", app, d.Socket, "manage", uri)
	rig.Contains(t, squeezed(d.Fwd("route", "list", "/managed")), uri+" static 42")
}
