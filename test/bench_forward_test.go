package test

import (
	"encoding/json"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"ndnfwd/internal/lab/bench/forwardbench"
	"ndnfwd/test/rig"
)

func forwardBench(t *testing.T, args ...string) *exec.Cmd {
	return exec.Command(rig.Binary(t), append([]string{"bench", "forward", "--warmup", "50ms", "--for", "100ms", "--runs", "2"}, args...)...)
}

func TestBenchForwardMeasures(t *testing.T) {
	rig.NeedRoot(t)
	if runtime.NumCPU() < 2 {
		rig.Unavailable(t, "needs two processors")
	}
	for _, flags := range []string{"--window 1", "--offload --payload 8600", "--link ether --payload 0",
		"--faces 300 --pending 1000 --routes 50", "--link ether --faces 20 --routes 20000", "--learned --rate 1000", "--cached --components 20"} {
		var report forwardbench.Report
		if err := json.Unmarshal([]byte(rig.Run(t, forwardBench(t, strings.Fields(flags+" --json")...))), &report); err != nil {
			t.Fatal(err)
		}
		for _, r := range []forwardbench.Result{report.Relay, report.Forwarders[0]} {
			if r.Exchanges == 0 || r.CPU <= 0 || r.P50 <= 0 || r.P99 < r.P50 || r.PeakBytes == 0 || len(r.Runs) != 2 {
				t.Errorf("%s: got %+v", flags, r)
			}
		}
	}

	fwd := rig.Binary(t)
	rig.Contains(t, rig.Run(t, forwardBench(t, "--", fwd, "run", "--", "env", fwd, "run")), "CPU/EXCHANGE", "\nrelay ", "\nfwd ", "\nenv ")
	rig.Contains(t, rig.Fail(t, forwardBench(t, "--", fwd, "run", "--mistake")), "ended early", "--mistake")
	rig.Contains(t, rig.Fail(t, forwardBench(t, "--", "sh", "-c", `"$0" run; true`, fwd)), "another process")
}

func TestBenchForwardRefusesMistakes(t *testing.T) {
	t.Parallel()
	for args, want := range map[string]string{
		"nfd":                    "write -- before",
		"-- no-such-forwarder":   "cannot run the forwarder",
		"--payload 9000":         "from 0 to 8600",
		"--window 0":             "from 1 to",
		"--rate 1 --pending 1":   "cannot go with",
		"--components 3":         "from 4 to 32",
		"--link tcp":             "udp or ether",
		"--link ether --offload": "needs --link udp",
	} {
		rig.Contains(t, rig.Fail(t, forwardBench(t, strings.Fields(args)...)), want)
	}
}
