package test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"ndnfwd/test/rig"
)

func TestPutAndGet(t *testing.T) {
	againstBoth(t, func(t *testing.T, d *rig.Daemon) {
		for name, size := range map[string]int{"/empty": 0, "/small": 1, "/large": 5_000_001} {
			d.Put(name, rig.Content(size))
			d.ExpectGet(name, rig.Content(size))
		}

		// Of two versions, discovery finds the one on offer and not the one in the cache.
		for _, version := range []string{"/v=1", "/v=2"} {
			put := d.Command("fwd", "put", "/piped"+version)
			put.Stdin = strings.NewReader(version)
			producer := rig.Spawn(t, put)
			producer.Expect("serving /piped" + version)
			rig.Eventually(t, version+" is fetched", func() bool { return d.Fwd("get", "/piped") == version })
			if err := producer.Stop(); err != nil {
				t.Error(err)
			}
		}
	})
}

func TestGetReplacesAFileOnlyWhenItIsWhole(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	path := rig.WriteFile(t, "copy", []byte("old"))
	expect := func(want string) {
		t.Helper()
		got, _ := os.ReadFile(path)
		if files, _ := os.ReadDir(filepath.Dir(path)); string(got) != want || len(files) != 1 {
			t.Errorf("the file holds %q, in %v", got, files)
		}
	}
	rig.Contains(t, d.FwdFails("get", "/f", "-o", path), "cannot find /f", "NoRoute")
	expect("old")
	d.Put("/f", []byte("new"))
	rig.Contains(t, d.Fwd("get", "/f", "-o", path), "fetched /f/v=", "3 B")
	expect("new")
	if got := d.Fwd("get", "/f", "-q", "-o", "/dev/stdout"); got != "new" {
		t.Errorf("a pipe got %q", got)
	}
}

func TestPutStopsWhenItsFileChanges(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	path := rig.WriteFile(t, "file", rig.Content(2_000_000))
	producer := d.Spawn("fwd", "put", "/f", path)
	producer.Expect("serving")
	if err := os.Truncate(path, 1_500_000); err != nil {
		t.Fatal(err)
	}
	d.FwdFails("get", "/f", "-r", "0", "-l", "200ms")
	producer.Expect("has changed")
	if producer.Wait() == nil {
		t.Error("fwd put exits 0")
	}
}

func TestProgressBarOnATerminal(t *testing.T) {
	t.Parallel()
	rig.NeedTools(t, "script")
	d := rig.Start(t, rig.Options{})
	d.Put("/f", rig.Content(3_000_000))
	// The reader dawdles, so that the transfer lasts long enough to be drawn.
	screen := d.Run("script", "-qec", "stty cols 100; "+rig.Binary(t)+" get /f | { head -c 500000; sleep 0.3; cat; } >/dev/null", "/dev/null")
	rig.Contains(t, screen, "% |", "fetched /f")
}

func TestDemo(t *testing.T) {
	t.Parallel()
	dir := rig.TempDir(t)
	if err := os.Chmod(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	demo := exec.Command(rig.Binary(t), "demo")
	demo.Dir, demo.Env = dir, []string{"TMPDIR=" + dir}
	rig.Contains(t, rig.Run(t, rig.Unprivileged(t, demo)), "identical to the original", "cache hits", "The demo passed.")
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("the demo left %v", left)
	}
}

func TestOneSignalEndsACommandWhoseReaderHasStalled(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	d.Put("/file", rig.Content(1<<20))
	cmd := d.Command("fwd", "get", "/file")
	output, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	get := rig.Spawn(t, cmd)
	rig.Eventually(t, "the pipe is full", func() bool {
		unread, _ := unix.IoctlGetInt(int(output.(*os.File).Fd()), unix.TIOCINQ)
		return unread > 56<<10
	})
	if err := cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	get.Expect("interrupted")
	if get.Wait() == nil {
		t.Error("get succeeded")
	}
}
