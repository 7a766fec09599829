package test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"ndnfwd/internal/lab/bench/lookupbench"
	"ndnfwd/test/rig"
)

func TestBenchLookupCommand(t *testing.T) {
	t.Parallel()
	bench := func(args ...string) *exec.Cmd {
		return exec.Command(rig.Binary(t), append([]string{"bench", "lookup", "--queries", "1k"}, args...)...)
	}
	plots := filepath.Join(t.TempDir(), "plots")
	rig.Contains(t, rig.Run(t, bench("--prefixes", "1k,2.5k", "--plots", plots)),
		"2500 prefixes", "TB²F, split 6", "Name prefix trie", "Bloom-Hash", "Go map", "Recommended split level")
	if drawn, _ := os.ReadDir(plots); len(drawn) != 5 {
		t.Errorf("drew %v", drawn)
	}

	names := rig.WriteFile(t, "names", []byte("/com/example/a\nhttps://example.com/a\nexample.org/b/c\n"))
	var report lookupbench.Report
	if err := json.Unmarshal([]byte(rig.Run(t, bench("--names", names, "--json"))), &report); err != nil {
		t.Fatal(err)
	}
	if report.Sizes[0].Prefixes != 2 || report.RecommendedSplitLevel == 0 {
		t.Errorf("got %+v", report)
	}

	rig.Contains(t, rig.Fail(t, bench("--names", names, "--prefixes", "3")), "only 2 different names")
	rig.Contains(t, rig.Fail(t, bench("--prefixes", "many")), "500k")
	rig.Contains(t, rig.Fail(t, bench("--split-levels", "0")), "from 1 to")
	rig.Contains(t, rig.Fail(t, bench("--structures", "tree")), "bloom-hash")
}
