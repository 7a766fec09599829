package scenario

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// shipped says how to run a scenario of configs in little time, and how to break it.
type shipped struct {
	small string // parameters
	// Each fault is a text of the file and what replaces it, after a variant to run alone, or "".
	faults [][3]string
	// guards can be broken only by a fault in a protocol, which no scenario can bring in.
	guards []string
}

func shippedScenarios() map[string]shipped {
	return map[string]shipped{
		"sim/bogus": {faults: [][3]string{{"", "report: true", "report: false"}, {"silent", "forger delay=1ms", "forger delay=99ms"}}},
		"sim/caching": {small: "cache=100 length=6s warmup=2s",
			faults: [][3]string{{"", "policy: fifo", "policy: lru"}, {"lru", "delay=5ms", "loss=1"}}},
		"sim/failover": {faults: [][3]string{{"", "mute:", "restore:"}, {"", "at: 7s", "at: 9s"}}},
		"sim/gram": {small: "network=grid:3x3 groups=2 receivers=3 rate=50", faults: [][3]string{
			{"", "strategy: gram", "strategy: multicast"}, {"", "bw=1000", "bw=0.1"}, {"", "repeat: $groups", "repeat: 4"},
			{"", "{strategy: best-route", "{delay: 1ms, strategy: best-route} #"}}},
		"sim/icm": {small: "modality=sim", guards: []string{"apps.others.duplicates + apps.corner.duplicates == 0"},
			faults: [][3]string{{"", "10s, restore", "10s, cut"}}},
		"sim/icm-sources": {small: "network=grid:3x3 sources=3 receivers=4", guards: []string{"apps.receivers.duplicates == 0"},
			faults: [][3]string{{"core-tree", "prefixes: /core", "prefixes: /else"}, {"icm-sim", "rate: 10", "rate: 1"}}},
		"sim/transfer": {small: "loss=2 size=500000", faults: [][3]string{{"get", "loss=$loss", "loss=100"}}},
		"self-learning/diversion": {small: "length=8s local_rate=20 rate=50 store=200 threshold=150",
			guards: []string{"links.packets@r:wan <= self-learning/links.packets@r:wan"},
			faults: [][3]string{{"self-learning", "link: delay=0.1ms", "link: loss=30"}}},
		"self-learning/file-access": {small: "length=4s rate=4 lifetime=200ms", faults: [][3]string{
			{"", "strategies: {/: self-learning}", "strategies: {/: self-learning/baseline~flooding}"}, {"ronr", "delay=0.1ms", "loss=20"}}},
		"self-learning/link-failure": {small: "length=4s pings=12 rate=5 failure=1.3s lifetime=1s", faults: [][3]string{
			{"", `mute: "s2:s3"`, `mute: "s4:p"`}, {"", `mute: "s2:s3"`, `mute: "s9:h9"`},
			{"", "strategies: {/: self-learning}", "strategies: {/: self-learning/baseline~flooding}"}}},
		"self-learning/mesh": {small: "rate=1", faults: [][3]string{{"", "link: delay=1ms", "link: loss=5"}}},
	}
}

func (s shipped) run(t *testing.T, path string, fault [3]string) *Outcome {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil || !strings.Contains(string(text), fault[1]) {
		t.Fatalf("the file lacks %q (%v)", fault[1], err)
	}
	file, err := Parse(path, []byte(strings.ReplaceAll(string(text), fault[1], fault[2])))
	if err == nil {
		err = file.Only(strings.Fields(fault[0]))
	}
	for assignment := range strings.FieldsSeq(s.small) {
		if name, value, _ := strings.Cut(assignment, "="); err == nil {
			err = file.Set(name, value)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return runFile(t, file, 0, RunOptions{Strict: fault[1] == ""})
}

func TestEveryShippedExpectationIsMetAndCanFail(t *testing.T) {
	const configs = "../../../configs/"
	paths, _ := filepath.Glob(configs + "*/*.yaml")
	for _, path := range paths {
		name := strings.TrimSuffix(strings.TrimPrefix(path, configs), ".yaml")
		if name == "sim/speed" || name == "sim/large" { // the benchmarks run these
			continue
		}
		s, listed := shippedScenarios()[name]
		if !listed {
			t.Errorf("%s is not listed", name)
			continue
		}
		t.Run(name, func(t *testing.T) {
			sound := s.run(t, path, [3]string{})
			requirePassed(t, sound)
			broken := map[string]bool{}
			for _, fault := range s.faults {
				for _, run := range s.run(t, path, fault).Runs {
					for i, v := range run.Expectations {
						// A list is the scenario's and then the variant's, so a place is an expectation, whatever its parameters.
						if v.Outcome == Failed && v.Reason == "" {
							broken[textAt(sound, run.Variant, i)] = true
						}
					}
				}
			}
			for _, guard := range s.guards {
				broken[guard] = true
			}
			for _, run := range sound.Runs {
				for _, v := range run.Expectations {
					if !broken[v.Text] {
						t.Errorf("no fault breaks %s", v.Text)
					}
				}
			}
		})
	}
}

func textAt(o *Outcome, variant string, i int) string {
	for _, run := range o.Runs {
		if run.Variant == variant {
			return run.Expectations[i].Text
		}
	}
	return ""
}
