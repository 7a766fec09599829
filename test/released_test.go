package test

import (
	"path/filepath"
	"testing"

	"ndnfwd/test/rig"
)

// Each folder holds files as users of one release stored them. They are never edited: a new format gets a new folder.
func TestFilesOfEveryReleaseStillOpen(t *testing.T) {
	t.Parallel()
	folders, _ := filepath.Glob(filepath.Join("testdata", "released", "*"))
	if len(folders) == 0 {
		t.Fatal("there are no files")
	}
	for _, folder := range folders {
		file := func(name string) string { return filepath.Join(folder, name) }
		d := rig.Start(t, rig.Options{Host: rig.NewHost(t), Args: []string{"--config", file("fwd.yaml"), "--routes", file("routes.txt")}})
		rig.Contains(t, d.Fwd("route", "export"), "/example udp4://127.0.0.1:7001 10", "/example/a%20b udp6://[::1]:7002", "/example/v=3 udp4://127.0.0.1:7001")
		rig.Contains(t, d.Fwd("sim", "-q", file("triangle.conf")), "3 nodes, 3 links")
		rig.Contains(t, d.Fwd("sim", "-q", file("scenario.yaml")), " 0 not met")
		rig.Contains(t, d.Fwd("cert", "verify", file("video.cert"), "--anchor", file("campus.cert")), "/video")
	}
}
