package config

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"
)

func fitted(t *testing.T, text string, cgroup int) *Config {
	t.Helper()
	path := filepath.Join(t.TempDir(), "fwd.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Load(path)
	if err == nil {
		c.FitMemory(cgroup, 16)
		err = c.Check()
	}
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestLimitsFollowTheBudget(t *testing.T) {
	const everything = "routing: {router: /r}\nroute_files: [routes]\nfaces: {websocket: {listen: ['127.0.0.1:1']}, quic: {listen: ['127.0.0.1:2']}}\n"
	sample, err := os.ReadFile("../../configs/fwd.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for _, rest := range []string{"", everything, string(sample)} {
		store := 0
		for _, memory := range []string{"64MiB", "128MiB", "1GiB", "16GiB"} {
			c := fitted(t, rest+"\nmemory: "+memory, 0)
			if c.Needed > c.Total || c.Needed < min(c.Total*9/10, 4<<30) || c.Tables.CS.Packets < store {
				t.Errorf("with %s and %.20q, the limits need %d MiB, and the store has %d packets", memory, rest, c.Needed>>20, c.Tables.CS.Packets)
			}
			store = c.Tables.CS.Packets
		}
	}
}

func TestALimitThatIsSetStands(t *testing.T) {
	usual := fitted(t, "memory: 256MiB", 0)
	c := fitted(t, "memory: 256MiB\ntables: {cs: {bytes: 100MiB}}", 0)
	if c.Tables.CS.Bytes != 100<<20 || c.Needed > c.Total || c.Tables.PIT.Entries >= usual.Tables.PIT.Entries {
		t.Errorf("the others did not make room: %+v, %+v", c.Tables, c.Budget)
	}
	c = fitted(t, "memory: 256MiB\ntables: {cs: {bytes: 1GiB}}", 0)
	if c.Tables.CS.Bytes != 1<<30 || c.Needed <= c.Total || c.Tables.PIT != usual.Tables.PIT {
		t.Errorf("with a limit beyond the budget: %+v, %+v", c.Tables, c.Budget)
	}
}

func TestACgroupOnlyLowersLimits(t *testing.T) {
	for _, cgroup := range []int{0, 64 << 30} {
		if c := fitted(t, "", cgroup); !reflect.DeepEqual(c.Tables, DefaultEngine().Tables) {
			t.Errorf("in a cgroup of %d: %+v", cgroup, c.Tables)
		}
	}
	if c := fitted(t, "", 256<<20); c.Needed > 256<<20 || c.Needed < 128<<20 {
		t.Errorf("in a small cgroup: %+v", c.Budget)
	}
}
