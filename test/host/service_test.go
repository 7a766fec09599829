package host

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/test/rig"
)

func TestTheDaemonBecomesItsUserAndStillOpensInterfaces(t *testing.T) {
	t.Parallel()
	host, dir := rig.NewHost(t), filepath.Join(rig.TempDir(t), "state")
	d := rig.Start(t, rig.Options{Host: host, Config: "user: nobody\nstate_dir: " + dir})
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", d.Cmd.Process.Pid))
	if err != nil || len(threads) < 2 {
		t.Fatal(threads, err)
	}
	for _, thread := range threads {
		status, err := os.ReadFile(thread)
		check(t, err)
		const ids, rawAlone = "\t65534\t65534\t65534\t65534\n", "\t0000000000002000\n"
		rig.Contains(t, string(status), "Uid:"+ids, "Gid:"+ids, "Groups:\t65534 \n", "CapPrm:"+rawAlone, "CapEff:"+rawAlone)
	}
	here, there := rig.Connect(host, rig.NewHost(t), 1)
	peer := rig.Start(t, rig.Options{Host: there.Host})
	rig.Eventually(t, "the new interface has a channel", func() bool { return strings.Contains(d.Fwd("face", "channels"), "dev://"+here.Name) })
	d.Link("/peer", there.Ether(), "--local", here.Name)
	peer.Put("/peer/file", []byte("over Ethernet"))
	d.ExpectGet("/peer/file", []byte("over Ethernet"))
}

func TestReloadReportsItsResult(t *testing.T) {
	t.Parallel()
	d := startReloading(t, "workers: 1")
	rig.Contains(t, d.Fwd("reload"), "no setting changed")
	check(t, os.WriteFile(d.file, []byte("workers: 2\nstrategies: {/a: asf}"), 0o644))
	rig.Contains(t, d.Fwd("reload"), "changed: strategies", "waiting for a restart: workers")
	rig.Contains(t, d.Fwd("strategy", "list"), "asf")
	if result := rig.JSON[client.Reload](d.Daemon, "reload"); fmt.Sprint(result.Changed, result.NeedsRestart) != "[] [workers]" {
		t.Error(result)
	}
	check(t, os.WriteFile(d.file, []byte("\nstrategies: {/a: none}"), 0o644))
	rig.Contains(t, d.FwdFails("reload"), "old settings stay", "fwd.yaml:2:")
	crowded := "workers: 1\ntables: {rib: {registered: 16}}\nroutes:\n"
	for i := range 20 {
		crowded += fmt.Sprintf("- {prefix: /%d, via: 'udp://%s'}\n", i, d.MetricsAddress)
	}
	check(t, os.WriteFile(d.file, []byte(crowded), 0o644))
	rig.Contains(t, d.FwdFails("reload"), "not all routes")
	if os.Geteuid() == 0 {
		rig.Contains(t, rig.Fail(t, rig.Unprivileged(t, d.Command("fwd", "reload"))), "403")
	}
}

func TestGlobalFlagsStandAnywhere(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	for _, command := range [][]string{{"strategy", "list"}, {"route", "lookup", "/a"}, {"version"}, {"strategy"}} {
		want := d.Fwd(append(command, "--json")...)
		for at := range command {
			args := append(append(append([]string{}, command[:at]...), "--json", "--socket", d.Socket), command[at:]...)
			if got := d.Fwd(args...); got != want || !strings.ContainsAny(got[:1], "[{") {
				t.Errorf("%v prints %s", args, got)
			}
		}
	}
	rig.Contains(t, d.FwdFails("--json", "config", "convert", "file"), "prints no JSON")
}

func TestAWithdrawnAnchorIsNoticedAtItsRefresh(t *testing.T) {
	t.Parallel()
	anchors, dir := rig.TempDir(t), rig.TempDir(t)
	d := rig.Start(t, rig.Options{Config: `face_system { unix { } }
		rib { localhop_security {
		  rule { id all for interest checker { type customized key-locator { type name regex ^<site> } } }
		  trust-anchor { type dir dir ` + anchors + ` refresh 1s } } }`})
	authority := d.Command("fwd", "cert", "authority", "/site")
	authority.Dir = dir
	rig.Run(t, authority)
	key, err := client.ReadKey(dir+"/site.key", "")
	check(t, err)
	accepted := func() bool {
		parameters := client.Parameters{Name: client.MustName("/site/app")}
		interest := client.Interest{Name: client.MustName("/localhop/nfd/rib/register").Append(client.Component{Type: 8, Value: parameters.Encode()}),
			Lifetime: 500 * time.Millisecond} // a stranger's certificate is sought for longer
		_, err := interest.Encode(ndn.StampedSigner{Signer: key, Time: uint64(time.Now().UnixMilli())})
		check(t, err)
		reply, err := d.Client.Express(t.Context(), interest)
		var response control.Response
		return err == nil && response.Decode(reply.Content) == nil && response.Code == control.StatusOK
	}
	check(t, os.Link(dir+"/site.cert", anchors+"/site.cert"))
	rig.Eventually(t, "the new anchor is trusted", accepted)
	check(t, os.Remove(anchors+"/site.cert"))
	rig.Eventually(t, "it is trusted no longer", func() bool { return !accepted() })
}
