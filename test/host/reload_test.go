package host

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/lab/launch"
	"ndnfwd/test/rig"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// reloading is a daemon with a file that the test rewrites.
type reloading struct {
	*rig.Daemon
	t    *testing.T
	file string
}

func startReloading(t *testing.T, config string) reloading {
	file := rig.WriteFile(t, "fwd.yaml", []byte(config))
	return reloading{rig.Start(t, rig.Options{Args: []string{"--config", file}}), t, file}
}

// reload returns what the daemon logged of it.
func (d reloading) reload(config string) string {
	d.t.Helper()
	check(d.t, os.WriteFile(d.file, []byte(config), 0o644))
	before := len(d.Output())
	check(d.t, d.Cmd.Process.Signal(syscall.SIGHUP))
	rig.Eventually(d.t, "the reload has ended", func() bool { return strings.Contains(d.Output()[before:], "reloaded") })
	return d.Output()[before:]
}

func (d reloading) wantRoutes(want map[string]bool) {
	d.t.Helper()
	for prefix, present := range want {
		if d.HasRoute(prefix) != present {
			d.t.Errorf("%s has a route: %v", prefix, !present)
		}
	}
}

func (d reloading) hasFace(uri string) bool { return strings.Contains(d.Fwd("face", "list"), uri) }

func TestReloadKeepsFacesAndPendingInterests(t *testing.T) {
	t.Parallel()
	peer, former := "udp4://"+rig.FreeAddress(t), "udp4://"+rig.FreeAddress(t)
	routes := rig.WriteFile(t, "routes.txt", []byte("/filed/old "+peer+"\n/filed/kept "+peer))
	common := "route_files: " + routes + "\n"
	d := startReloading(t, common+"neighbors: "+former+"\nroutes: [{prefix: /old, via: '"+peer+"'}]\nstrategies: {/old: multicast, /ndn/broadcast: random}")
	face := d.Face(peer).ID
	d.Fwd("route", "add", "/manual", peer)
	d.Fwd("strategy", "set", "/manual", "access")
	d.Fwd("cs", "config", "--admit", "off")

	producer, name, asked := d.Dial(), client.MustName("/slow/1"), make(chan struct{})
	_, err := producer.Serve(t.Context(), name.Prefix(1), func(*client.Request) { close(asked) })
	check(t, err)
	answer := make(chan error, 1)
	go func() {
		_, err := d.Dial().Express(t.Context(), client.Interest{Name: name, Lifetime: launch.Patience})
		answer <- err
	}()
	<-asked

	check(t, os.WriteFile(routes, []byte("/filed/new "+peer+"\n/filed/kept "+peer), 0o644))
	log := d.reload(common + "routes: [{prefix: /new, via: '" + peer + "'}]\nstrategies: {/slow: asf}\n" +
		"tables: {cs: {packets: 77}, pit: {entries: 1000}, rib: {split_level: 3}}\nworkers: 7\nlog: {level: debug}")
	rig.Contains(t, log, `wait for a restart	{"keys": ["workers", "tables.rib.split_level"]`, `"tables.cs.packets"`)

	check(t, producer.Put(client.Data{Name: name}, client.Headers{}))
	check(t, <-answer)
	d.wantRoutes(map[string]bool{"/old": false, "/new": true, "/manual": true, "/slow": true, "/filed/old": false, "/filed/new": true, "/filed/kept": true})
	if d.Face(peer).ID != face || d.hasFace(former) {
		t.Errorf("only the former neighbour's face should have changed:\n%s", d.Fwd("face", "list"))
	}
	choices := strings.Join(strings.Fields(strings.ReplaceAll(d.Fwd("strategy", "list"), "/localhost/nfd/strategy/", "")), " ")
	rig.Contains(t, choices, "/slow asf", "/manual access", "/ndn/broadcast multicast")
	if strings.Contains(choices, "/old") {
		t.Errorf("a choice that left the file is still there: %s", choices)
	}
	if cs := rig.JSON[client.CSInfo](d.Daemon, "cs", "info"); cs.Capacity != 77 || cs.Flags&client.CSAdmit != 0 {
		t.Errorf("the content store should have the file's capacity and management's flags: %+v", cs)
	}
	rig.Contains(t, d.Output(), "debug\tface created")
}

func TestABadFileChangesNothing(t *testing.T) {
	t.Parallel()
	peer, other := "udp4://"+rig.FreeAddress(t), "udp4://"+rig.FreeAddress(t)
	d := startReloading(t, "routes: [{prefix: /old, via: '"+peer+"'}]")
	good := "tables: {cs: {packets: 5}}\nroutes: [{prefix: /new, via: '" + other + "'}]\n"
	mistakes := map[string]string{
		"wrokers: 1":             `fwd.yaml:3: unknown key \"wrokers\"`,
		"strategies: {/a: nope}": "fwd.yaml:3: strategies for /a: unknown strategy",
		"neighbors: dev://none":  "fwd.yaml:3: neighbors.0:",
		"route_files: " + rig.WriteFile(t, "routes.txt", []byte("/a "+other+"\nbroken")): "routes.txt:2:",
	}
	for mistake, want := range mistakes {
		rig.Contains(t, d.reload(good+mistake), "the old settings stay in force", want)
		d.wantRoutes(map[string]bool{"/old": true, "/new": false, "/a": false})
		if d.hasFace(other) || d.Metrics().Sum("fwd_table_entries_limit", `table="cs"`) != 65536 {
			t.Errorf("%s: a part of the file took effect", mistake)
		}
	}
	if m := d.Metrics(); m.Sum("fwd_config_last_reload_refused") != 1 || int(m.Sum("fwd_config_reloads_total", `result="refused"`)) != len(mistakes) {
		t.Error("the refusals were not counted")
	}
	d.reload(good)
	d.wantRoutes(map[string]bool{"/old": false, "/new": true})
}

func TestTheServiceManagerIsKeptInformed(t *testing.T) {
	t.Parallel()
	dir := rig.TempDir(t)
	manager, err := net.ListenPacket("unixgram", filepath.Join(dir, "notify"))
	check(t, err)
	defer manager.Close()
	await := func(state string) {
		t.Helper()
		check(t, manager.SetDeadline(time.Now().Add(launch.Patience)))
		for message, size := make([]byte, 100), 0; string(message[:size]) != state; {
			size, _, err = manager.ReadFrom(message)
			check(t, err)
		}
	}
	socket := filepath.Join(dir, "nfd.sock")
	cmd := exec.Command(rig.Binary(t), "run", "--socket", socket, "--listen", rig.FreeAddress(t), "--metrics", "off")
	cmd.Env = append(os.Environ(), "NOTIFY_SOCKET="+manager.LocalAddr().String(), "WATCHDOG_USEC=600000")
	d := rig.Spawn(t, cmd)
	await("READY=1")
	rig.Run(t, exec.Command(rig.Binary(t), "status", "--socket", socket))
	await("WATCHDOG=1")
	check(t, cmd.Process.Signal(syscall.SIGHUP))
	await("RELOADING=1")
	await("READY=1")
	check(t, cmd.Process.Signal(syscall.SIGTERM))
	await("STOPPING=1")
	check(t, d.Wait())
}
