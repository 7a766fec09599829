package test

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"ndnfwd/test/rig"
)

func simulate(t *testing.T, args ...string) *exec.Cmd {
	return exec.Command(rig.Binary(t), append([]string{"sim"}, args...)...)
}

func TestSimGivesTheSameJSONForTheSameSeed(t *testing.T) {
	output := func(seed, jobs string) string {
		return rig.Run(t, simulate(t, "geometric:15", "--sweep", "link=delay=1ms,delay=2ms jitter=3ms loss=2", "--json", "--seed", seed, "--jobs", jobs))
	}
	first := output("7", "1")
	rig.Contains(t, first, `"passed": true`, `"apps.ping.received": 210`)
	if first != output("7", "2") || first == output("8", "1") {
		t.Error("the output does not follow the seed alone")
	}
}

func TestSimWritesItsFilesEvenIfAnExpectationFails(t *testing.T) {
	folder := rig.TempDir(t)
	in := func(name string) string { return filepath.Join(folder, name) }
	split := rig.WriteFile(t, "split.conf", []byte("[nodes]\na:\nb:\nc:\n[links]\na:b delay=1ms\n"))
	rig.Contains(t, rig.Fail(t, simulate(t, split, "--csv", in("a.csv"), "--csv-detail", in("b.csv"), "--html", in("r.html"),
		"--plots", in("plots"), "--capture", in("frames"))), "an expectation failed")
	for name, want := range map[string]string{"a.csv": "apps.ping.lost", "b.csv": "a,b,,links.data,1", "r.html": "a got no answer from c",
		"plots/delay.svg": "<svg", "frames/1-a-b.pcap": "ping"} {
		if content, err := os.ReadFile(in(name)); !strings.Contains(string(content), want) {
			t.Errorf("%s lacks %q (%v)", name, want, err)
		}
	}
	rig.Contains(t, rig.Fail(t, simulate(t, split, "--csv", split)), "it is the input")
	rig.Contains(t, rig.Fail(t, simulate(t, split, "--csv", in("one"), "--csv-requests", in("one"))), "--csv writes it too")
	rig.Contains(t, rig.Fail(t, simulate(t, split, "--html", in("absent/r.html"))), "--html: cannot write")
}

func TestTheSimulatorsManualHasAScenarioThatPasses(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(rig.Root(), "docs", "simulator.md"))
	example := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindSubmatch(manual)
	if example == nil {
		t.Fatal("the manual has no example: ", err)
	}
	rig.Contains(t, rig.Run(t, simulate(t, rig.WriteFile(t, "example.yaml", example[1]))), "2 met, 0 not met")
}

func TestSimEndsAtASignalWhileItReads(t *testing.T) {
	path := filepath.Join(rig.TempDir(t), "endless.yaml")
	cmd := simulate(t, path)
	var complaint strings.Builder
	cmd.Stderr = &complaint
	if err := cmp.Or(syscall.Mkfifo(path, 0o600), cmd.Start()); err != nil {
		t.Fatal(err)
	}
	writer, err := os.OpenFile(path, os.O_WRONLY, 0) // returns once the command has opened it
	if err != nil {
		t.Fatal(err)
	}
	// At the end of the file, a command that ignored the signal complains of something else.
	defer time.AfterFunc(time.Minute, func() { writer.Close() }).Stop()
	defer writer.Close()
	_ = cmd.Process.Signal(syscall.SIGTERM)
	_ = cmd.Wait()
	rig.Contains(t, complaint.String(), "interrupted")
}
