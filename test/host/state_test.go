package host

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// madeByHand describes the faces, routes, next hops and strategies under /hand, without the faces' numbers.
func madeByHand(t *testing.T, d *rig.Daemon) string {
	var lines []string
	uris := map[uint64]string{}
	for _, f := range d.Faces(client.FaceQueryFilter{}) {
		uris[f.ID] = f.URI
		if !strings.HasPrefix(f.URI, "fd:") {
			lines = append(lines, fmt.Sprint(f.URI, " ", f.Persistency, " mtu=", *f.MTU, " flags=", f.Flags))
		}
	}
	rib, err := d.Client.Routes(t.Context())
	check(t, err)
	for _, entry := range rib {
		for _, r := range entry.Routes {
			lines = append(lines, fmt.Sprint("route ", entry.Prefix, " ", uris[r.FaceID], " ", r.Origin, " ", r.Cost, " ", r.Flags, " ", r.Expiration != nil))
		}
	}
	fib, err := d.Client.FIB(t.Context())
	check(t, err)
	for _, entry := range fib {
		for _, hop := range entry.NextHops {
			lines = append(lines, fmt.Sprint("hop ", entry.Prefix, " ", uris[hop.FaceID], " ", hop.Cost))
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n") + "\n" + d.Fwd("strategy", "list")
}

func TestWhatManagersMadeOutlastsAKill(t *testing.T) {
	t.Parallel()
	here, there := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
	rig.Start(t, rig.Options{Host: there.Host})
	options := rig.Options{Host: here.Host, Args: []string{"--state-dir", filepath.Join(rig.TempDir(t), "new/state")},
		Config: "neighbors: [udp4://10.0.1.9:6363]\nfaces: {udp: {multicast: {enabled: true}}}"}
	d := rig.Start(t, options)
	udp := d.Link("/hand", "udp://"+there.IPv4, "--mtu", "1200", "--persistency", "permanent")
	tcp := d.Link("/hand/tcp", "tcp://["+there.IPv6+"]")
	d.Link("/hand/ether", there.Ether()+"/eth0")
	d.Fwd("face", "destroy", d.Link("/hand/gone", "udp://10.0.1.8"))
	d.Fwd("face", "update", "udp4://10.0.1.9:6363", "--mtu", "900")
	d.Fwd("route", "add", "/hand/configured", "udp4://10.0.1.9:6363", "--cost", "7")
	d.Fwd("route", "add", "/hand/group", "udp4://224.0.23.170:56363")
	d.Fwd("route", "add", "/hand/null", "255", "--capture")
	d.Fwd("route", "add", "/hand/expiring", udp, "--expires", "1h")
	d.Fwd("route", "add", "/hand/removed", udp)
	d.Fwd("route", "remove", "/hand/removed", udp)
	d.Fwd("route", "import", rig.WriteFile(t, "routes", fmt.Appendf(nil, "/file/a udp://%s 3\n/file/b udp://%[1]s\n/file/c udp://10.0.1.7\n", there.IPv4)))
	d.Fwd("route", "remove", "/file/b", udp)
	for command, face := range map[string]string{"fib/remove-nexthop": udp, "fib/add-nexthop": tcp} {
		_, err := d.Client.Command(t.Context(), command, client.Parameters{Name: client.MustName("/hand/ether"), FaceID: new(d.Face(face).ID)})
		check(t, err)
	}
	d.Fwd("strategy", "set", "/hand", "asf/max-timeouts~5")
	d.Fwd("strategy", "unset", "/ndn/broadcast")
	before := madeByHand(t, d)
	rig.Contains(t, before, "route /file/a", "hop /hand/ether tcp6", "mtu=900", "route /hand/null null://")

	d.Fwd("route", "add", "/learned", udp, "--origin", "nlsr")
	d.Fwd("route", "add", "/brief", udp, "--expires", "1ms")
	d.Put("/application", []byte("gone with its producer"))
	for range 2 { // the second time, from what the restored daemon has saved
		d.Kill()
		d = rig.Start(t, options)
		for deadline := time.Now().Add(20 * time.Second); madeByHand(t, d) != before; time.Sleep(10 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("before:\n%s\nafter:\n%s", before, madeByHand(t, d))
			}
		}
	}
}

func TestASavedFaceWaitsForItsPeer(t *testing.T) {
	t.Parallel()
	address := rig.FreeAddress(t)
	peer, err := net.Listen("tcp", address)
	check(t, err)
	options := rig.Options{Args: []string{"--state-dir", rig.TempDir(t)}}
	d := rig.Start(t, options)
	d.Link("/peer", "tcp://"+address)
	check(t, d.Stop())
	peer.Close()
	d = rig.Start(t, options)
	d.Expect("a saved face cannot be made yet")
	d.Fwd("strategy", "set", "/meanwhile", "random")
	d.Kill()
	d = rig.Start(t, options)
	rig.Start(t, rig.Options{Address: address})
	d.AwaitRoute("/peer")
}

func TestAChangedFileOverrulesASavedStrategy(t *testing.T) {
	t.Parallel()
	args := []string{"--state-dir", rig.TempDir(t)}
	d := rig.Start(t, rig.Options{Args: args, Config: "strategies: {/a: asf, /b: asf}"})
	d.Fwd("strategy", "set", "/a", "random")
	d.Fwd("strategy", "set", "/b", "random")
	d.Kill()
	d = rig.Start(t, rig.Options{Args: args, Config: "strategies: {/a: asf, /b: access}"})
	if list := d.Fwd("strategy", "list"); !regexp.MustCompile(`/a .*random.*\n/b .*access`).MatchString(list) {
		t.Error(list)
	}
}

func TestDamagedStateIsSetAside(t *testing.T) {
	t.Parallel()
	dir := rig.TempDir(t)
	for i, content := range []string{`{"version":1,"faces":[{"rem`, "", `{"version":2}`, `{"version":1,"faces":[{}]}`} {
		check(t, os.WriteFile(filepath.Join(dir, "state.json"), []byte(content), 0o600))
		d := rig.Start(t, rig.Options{Args: []string{"--state-dir", dir}})
		d.Expect("set aside")
		aside := strings.TrimSuffix(fmt.Sprint("state.json.damaged-", i+1), "-1")
		if kept, err := os.ReadFile(filepath.Join(dir, aside)); err != nil || string(kept) != content {
			t.Errorf("%s holds %q: %v", aside, kept, err)
		}
		second := exec.Command(rig.Binary(t), "run", "--state-dir", dir, "--socket", dir+"/s", "--listen", rig.FreeAddress(t), "--metrics", "off")
		rig.Contains(t, rig.Fail(t, second), "another daemon keeps its state")
		check(t, d.Stop())
	}
}

func TestAManagerHearsThatTheStateIsNotSaved(t *testing.T) {
	t.Parallel()
	dir := rig.TempDir(t)
	d := rig.Start(t, rig.Options{Args: []string{"--state-dir", dir}})
	check(t, os.RemoveAll(dir))
	rig.Contains(t, d.FwdFails("strategy", "set", "/a", "random"), "will not outlast a restart")
	if d.Metrics().Sum("fwd_state_save_failing") != 1 {
		t.Error("no metric tells of it")
	}
}

func TestAManagersRoutesOutlastTheConfiguredRouteThatMadeTheirFace(t *testing.T) {
	t.Parallel()
	const routed, neighbor, both = "udp4://127.0.0.2:6363", "udp4://127.0.0.3:6363", "udp4://127.0.0.4:6363"
	routes := fmt.Sprintf("routes: [{prefix: /a, via: %q}, {prefix: /b, via: %q}]\n", routed, both)
	config := rig.WriteFile(t, "fwd.yaml", fmt.Appendf(nil, "%sneighbors: [%q, %q]", routes, neighbor, both))
	options := rig.Options{Host: rig.NewHost(t), Args: []string{"--state-dir", rig.TempDir(t), "--config", config}}
	d := rig.Start(t, options)
	d.Fwd("route", "import", rig.WriteFile(t, "routes", []byte("/imported "+routed)))
	d.Fwd("route", "add", "/hand", both)
	check(t, os.WriteFile(config, fmt.Appendf(nil, "%sneighbors: [%q]", routes, neighbor), 0o600))
	d.Fwd("reload")
	d.Fwd("route", "add", "/dismissed", neighbor)
	d.Kill()

	check(t, os.WriteFile(config, nil, 0o600))
	d = rig.Start(t, options)
	d.AwaitRoute("/imported")
	d.AwaitRoute("/hand")
	d.Expect("is not configured")
	if d.HasRoute("/dismissed") || d.HasRoute("/a") {
		t.Errorf("what left the configuration has come back:\n%s", d.Fwd("route", "list"))
	}
}

func TestASavedPermanentFaceIsThereThoughItsPeerIsNot(t *testing.T) {
	t.Parallel()
	here, there := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
	rig.Start(t, rig.Options{Host: there.Host})
	options := rig.Options{Host: here.Host, Args: []string{"--state-dir", rig.TempDir(t)}}
	d := rig.Start(t, options)
	remotes := map[string]string{"/tcp": "tcp://" + there.IPv4, "/tcp6": "tcp://[" + there.IPv6 + "]", "/ether": there.Ether() + "/eth0"}
	for prefix, uri := range remotes {
		d.Link(prefix, uri, "--persistency", "permanent")
	}
	before := strings.Fields(d.Fwd("route", "export"))
	d.Kill()
	here.Host.Run("ip link delete eth0")

	d = rig.Start(t, options)
	after := strings.Fields(d.Fwd("route", "export"))
	if !slices.Equal(slices.Sorted(slices.Values(before)), slices.Sorted(slices.Values(after))) {
		t.Fatalf("the routes were %v, and are %v", before, after)
	}
	d.Fwd("face", "destroy", remotes["/tcp"])
	d.Kill()
	d = rig.Start(t, options)
	if d.HasRoute("/tcp") || !d.HasRoute("/tcp6") {
		t.Errorf("after one face was destroyed:\n%s", d.Fwd("route", "list"))
	}
}

func TestSavedImportsOutlastAStartThatHasNoRoomForThem(t *testing.T) {
	t.Parallel()
	via, options := " udp://"+rig.FreeAddress(t)+"\n", rig.Options{Args: []string{"--state-dir", rig.TempDir(t)}}
	var routes strings.Builder
	for i := range 2000 {
		fmt.Fprint(&routes, "/r/", i, via)
	}
	d := rig.Start(t, options)
	d.Fwd("route", "import", rig.WriteFile(t, "routes", []byte(routes.String())))
	d.Kill()

	d = rig.Start(t, rig.Options{Args: options.Args, Config: "tables: {rib: {routes: 1000}}"})
	restored := strings.Fields(d.Fwd("route", "export"))
	d.Fwd("route", "remove", restored[0], restored[1])
	rig.Contains(t, d.FwdFails("route", "import", rig.WriteFile(t, "one", []byte("/one"+via))), "will not outlast a restart")
	d.Kill()

	if got := strings.Count(rig.Start(t, options).Fwd("route", "export"), "\n"); got != 1999 {
		t.Errorf("%d routes have come back", got)
	}
}
